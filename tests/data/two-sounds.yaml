# The gas of roton.yaml with a little more attraction. The roton has closed, and the gas is a
# supersolid, which carries two sounds.
grid:
  points: 256
  half_width: 20
model:
  trap: [0]
  beta: -149
  lhy: 675
  dipolar: {strength: 240, width: 0.5}
solver:
  modes: 51
  accuracy: 1e-4
output:
  structure_factor: {direction: [1, 0, 0], stop: 3.926991, count: 26}
