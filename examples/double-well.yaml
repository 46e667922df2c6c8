# One condensate split by a Gaussian barrier. The lowest mode is the Josephson plasma oscillation.
model:
  trap: [1]
  beta: 100
  potential: 30*exp(-x^2/0.8)
solver:
  modes: 6
  tolerance: auto
