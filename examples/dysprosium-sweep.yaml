# The gas of dysprosium-supersolid.yaml, on a coarser grid, from a superfluid to a supersolid.
# The roton softens as the scattering length falls, and two new branches rise beyond the transition.
grid:
  points: [72, 24, 24]
  half_width: [13 um, 3.5 um, 9 um]
experiment:
  atoms: 4e4
  mass: 164Dy
  trap: [30 Hz, 90 Hz, 110 Hz]
  scattering_length: 92 a0
  dipolar: {length: 130.8 a0}
  lhy: true
solver:
  modes: 8
  accuracy: 1e-2
  tolerance: 1e-6
output:
  amplitudes: false
sweep: {key: experiment.scattering_length, start: 98 a0, stop: 91 a0, count: 15}
