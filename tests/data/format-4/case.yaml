grid: {points: 16, half_width: 2, boundary: wall}
model: {beta: [[5, 3], [3, 5]], coupling: 0.5*cos(x)*sx}
solver: {modes: 2}
thermal: {temperature: 1, atoms: 100}
