grid: {points: 8, half_width: 2, boundary: periodic, twist: 0.1}
model: {beta: 5}
solver: {modes: 1}
sweep: [{key: model.beta, values: [4, 5]}, {key: grid.twist, values: [0.1]}]
