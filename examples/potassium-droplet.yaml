# A self-bound droplet of two spin states of ³⁹K, with no trap. The attraction between the states
# slightly outweighs the repulsion within them, and quantum fluctuations stop the collapse.
grid:
  boundary: open
experiment:
  atoms: [8e5, 1.2e6]
  mass: 39K
  scattering_length: [[74.9 a0, -53.2 a0], [-53.2 a0, 33.3 a0]]
  lhy: true
solver:
  modes: 5
  accuracy: 1e-3
  tolerance: auto
