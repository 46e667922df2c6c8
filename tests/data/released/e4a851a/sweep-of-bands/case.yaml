grid: {boundary: uniform}
model: {density: 1, kernel: sin(k)/k}
solver: {modes: 1}
bands: {path: [[3], [5]], count: 9}
output: {amplitudes: false}
sweep: {key: model.density, values: [15, 30]}
