# The gas of dysprosium-supersolid.yaml, from a superfluid to a supersolid.
# The roton softens as the scattering length falls, and two new branches rise beyond the transition.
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
  tolerance: auto
output:
  amplitudes: false
sweep: {key: experiment.scattering_length, start: 98 a0, stop: 91 a0, count: 15}
