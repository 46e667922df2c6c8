# A uniform gas with a Raman coupling, in units of the recoil. It condenses in one of the two minima
# of the lower band, which the twist finds. The other minimum shows as a roton.
model:
  density: 1
  beta: [[0.76, 0.44], [0.44, 0.76]]
  coupling: px*sz + 1.4*sx/2
grid:
  boundary: uniform
solver:
  modes: 1
bands:
  path: [[-2], [2]]
  count: 81
