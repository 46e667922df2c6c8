# ⁸⁷Rb in the hyperfine states |1,-1⟩ and |2,+1⟩, in a pancake trap.
# The three scattering lengths nearly agree, which makes the spin modes soft.
experiment:
  atoms: [4000, 4000]
  mass: 86.909 u
  trap: [20 Hz, 25 Hz]
  confinement: 1 kHz
  scattering_length: [[100.4 a0, 95 a0], [95 a0, 95.44 a0]]
solver:
  modes: 12
