grid: {points: 24, half_width: 1.5707963267948966, boundary: periodic}
model: {density: 1, beta: 1, potential: 5*sin(x)^2}
solver: {modes: 2}
bands: {points: [[0.1], [0.4]]}
