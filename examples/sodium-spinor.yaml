# ²³Na with spin 1 in a cigar trap. It is antiferromagnetic, with m = ±1 alone, for q < 0, and polar
# for q > 0. The gap of the transverse spin modes closes at q = 0.
experiment:
  atoms: 2000
  mass: 23Na
  trap: [20 Hz]
  confinement: 1.5 kHz
  spinor: {a_0: 48.9 a0, a_2: 54.5 a0, quadratic_zeeman: 5 Hz, magnetisation: 0}
solver:
  modes: 11
  accuracy: 1e-4
  tolerance: auto
sweep: {key: experiment.spinor.quadratic_zeeman, start: -9.5 Hz, stop: 9.5 Hz, count: 20}
