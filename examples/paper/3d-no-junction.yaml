# Xie and Zhang, arXiv:2506.12688: two components in 3D, without a Josephson junction.
grid:
  points: [64, 64, 64]
  half_width: 8
model:
  trap: [1, 1, 1]
  beta: [[100, 94], [94, 97]]
  fractions: [0.2, 0.8]
solver:
  modes: 20
  tolerance: 1.0e-9
