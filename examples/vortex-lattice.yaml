# A round trap that turns at 0.8 of its frequency holds seven vortices. Their lowest modes are
# Tkachenko waves, in which the lattice shears while the cloud stays nearly still.
model:
  trap: [1, 1]
  beta: 100
  rotation: 0.8
solver:
  modes: 10
  accuracy: 1e-3
  tolerance: auto
