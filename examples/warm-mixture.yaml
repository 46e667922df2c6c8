# ⁸⁷Rb and ⁴¹K at 40 nK: two condensates, each in a cloud of thermal atoms.
experiment:
  atoms: [4e4, 1e4]
  mass: [87Rb, 41K]
  trap: [[60 Hz, 60 Hz, 90 Hz], [87 Hz, 87 Hz, 131 Hz]]
  scattering_length: [[100.4 a0, 30 a0], [30 a0, 60.5 a0]]
solver:
  modes: 0
thermal:
  temperature: 40 nK
  popov: true
