grid: {points: 16, half_width: 1.5707963, boundary: periodic}
model: {density: 1, beta: 1, potential: 3*sin(x)^2}
solver: {modes: 2}
bands: {path: [[0.05], [0.5]], count: 24}
