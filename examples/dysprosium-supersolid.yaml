# A ¹⁶⁴Dy supersolid in a cigar trap, with the dipoles along z. The parameters are those of example 4
# of UltraCold (S. M. Roccuzzo), here in open space.
grid:
  points: [96, 36, 32]
  half_width: [14 um, 4 um, 10 um]
experiment:
  atoms: 4e4
  mass: 164Dy
  trap: [30 Hz, 90 Hz, 110 Hz]
  scattering_length: 92 a0
  dipolar: {length: 130.8 a0, direction: [0, 0, 1]}
  lhy: true
solver:
  modes: 12
  accuracy: 1e-2
