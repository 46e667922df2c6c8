# The gas of tube-roton.yaml beyond the transition: one cell of an infinite supersolid, whose
# length relaxes. Its two lowest bands are the sounds of the superfluid and of the crystal.
grid:
  boundary: [periodic, open, open]
  half_width: [1.4 um, null, null]
  cell: relax
experiment:
  density: 6250 /um
  mass: 164Dy
  trap: [0 Hz, 150 Hz, 150 Hz]
  scattering_length: 89 a0
  dipolar: {length: 130.8 a0, direction: [0, 0, 1]}
  lhy: true
solver: {modes: 4, accuracy: 1e-3, tolerance: auto}
bands:
  path: [[0], [0.5]]
  count: 13
