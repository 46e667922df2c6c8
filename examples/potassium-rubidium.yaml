# ⁸⁷Rb with ⁴¹K in a cigar trap, with the interspecies scattering length tuned so that they mix.
# The lighter potassium feels higher trap frequencies.
experiment:
  atoms: [600, 400]
  mass: [86.909 u, 40.962 u]
  trap: [[15 Hz], [21.8 Hz]]
  confinement: [[1.5 kHz, 1.5 kHz], [2.18 kHz, 2.18 kHz]]
  scattering_length: [[100.4 a0, 30 a0], [30 a0, 62 a0]]
solver:
  modes: 8
  tolerance: auto
