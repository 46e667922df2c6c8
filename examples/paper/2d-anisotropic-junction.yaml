# Xie and Zhang, arXiv:2506.12688: two components in 2D, with a Josephson junction.
grid:
  points: [256, 256]
  half_width: 16
model:
  trap: [1, 2]
  beta: [[100, 94], [94, 97]]
  rabi: 1
solver:
  modes: 20
  tolerance: 1.0e-9
