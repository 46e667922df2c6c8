# A ¹⁶⁴Dy supersolid in a cigar trap, with the dipoles along z. The parameters are those of example 4
# of UltraCold (S. M. Roccuzzo), here in open space.
experiment:
  atoms: 4e4
  mass: 164Dy
  trap: [30 Hz, 90 Hz, 110 Hz]
  scattering_length: 92 a0
  dipolar: {length: 130.8 a0, direction: [0, 0, 1]}
  lhy: true
solver:
  modes: 12
  accuracy: 1e-4
  tolerance: auto
