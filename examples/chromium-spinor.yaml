# ⁵²Cr with spin 3 in a tube, in a weak field. Below a critical field, the polarised gas gives way to
# states with several components. a_0 is not well known; the others are from Feshbach resonances.
experiment:
  atoms: 500
  mass: 52Cr
  trap: [100 Hz]
  confinement: 5 kHz
  spinor: {spin: 3, a_0: 13.5 a0, a_2: -7 a0, a_4: 64 a0, a_6: 102.5 a0, linear_zeeman: 120 Hz}
  dipolar: {moment: 6 mu_B}
solver: {modes: 8, accuracy: 1e-3, tolerance: auto}
