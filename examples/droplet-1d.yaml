# A quantum droplet in 1D, where the fluctuations attract and the mean field repels.
grid:
  boundary: open
model:
  beta: 20
  nonlinearity: -(2/3)*sqrt(20)*n^1.5
solver: {modes: 3, accuracy: 1e-5, tolerance: auto}
