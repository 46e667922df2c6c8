# Rashba's coupling in a round trap. The gas keeps only L_z + sz/2, so one component fills the
# core of a vortex in the other: a half-quantum vortex.
model:
  trap: [1, 1]
  beta: [[5, 8], [8, 5]]
  coupling: 0.8*(px*sx + py*sy)
solver:
  modes: 4
