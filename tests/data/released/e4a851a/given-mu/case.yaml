grid: {points: 48, half_width: 7}
model: {trap: 1, beta: [[1, 0.5], [0.5, 1]], chemical_potential: [4, 3.5]}
solver: {modes: 3}
