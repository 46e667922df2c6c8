# A uniform dipolar gas in a tube, with the dipoles across it. Its dispersion has a roton minimum.
grid:
  points: 256
  half_width: 20
model:
  trap: [0]
  beta: -142
  lhy: 675
  dipolar: {strength: 240, width: 0.5}
solver:
  modes: 50
  accuracy: 1e-4
output:
  structure_factor: {direction: [1, 0, 0], stop: 3.926991, count: 26}
