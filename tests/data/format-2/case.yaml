grid: {points: [16, 16], half_width: 4, centre: [1, 0]}
model: {beta: 4, trap: [0, 0], potential: ((x - 1)^2 + y^2)/2}
state: {winding: 2}
solver: {modes: 2, accuracy: 0.1}
