# ¹⁶⁴Dy in an infinite tube, with the dipoles across it. As the scattering length falls, the roton
# softens, and at last grows.
grid:
  boundary: [uniform, open, open]
experiment:
  density: 6250 /um
  mass: 164Dy
  trap: [0 Hz, 150 Hz, 150 Hz]
  scattering_length: 94 a0
  dipolar: {length: 130.8 a0, direction: [0, 0, 1]}
  lhy: true
solver: {modes: 1, accuracy: 1e-3, tolerance: auto}
bands:
  path: [[0 /um], [3.6 /um]]
  count: 25
output: {amplitudes: false}
sweep: {key: experiment.scattering_length, values: [96 a0, 93 a0, 91 a0, 90 a0, 89 a0]}
