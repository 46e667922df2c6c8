grid: {points: 32, half_width: 0.65, boundary: periodic, cell: relax}
model: {density: 1, kernel: 30*sin(k)/k}
solver: {modes: 2}
