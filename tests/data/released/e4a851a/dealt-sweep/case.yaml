grid: {points: 32, half_width: 6}
model: {trap: 1, beta: 5}
solver: {modes: 2}
output: {amplitudes: false}
sweep: {key: model.beta, values: [2, 4, 6, 8]}
