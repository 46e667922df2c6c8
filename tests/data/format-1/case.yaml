grid: {points: [16, 12], half_width: 5}
model:
  trap: [1, 1.5]
  beta: [[10, 9.4], [9.4, 9.7]]
  rabi: 1
solver: {modes: 3}
