# A doubly charged vortex. In a window of interactions, an anomalous mode is in resonance with a
# quadrupole mode, and the vortex splits in two.
model:
  trap: [1, 1]
  beta: 10
state:
  winding: 2
solver:
  modes: 8
  accuracy: 1e-3
  tolerance: auto
sweep: {key: model.beta, start: 2, stop: 50, count: 17}
