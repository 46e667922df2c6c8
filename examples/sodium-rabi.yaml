# ²³Na in |1,-1⟩ and |2,-2⟩, which would separate, in a cigar trap; the scattering lengths are
# rounded and the two within the states made equal. A strong Rabi drive keeps the gas mixed. As it
# weakens, a spin mode softens to zero, and the cloud's centre polarises.
grid:
  points: 256
  half_width: 90 um
experiment:
  atoms: 1000
  mass: 22.990 u
  trap: [20 Hz]
  confinement: 2 kHz
  scattering_length: [[54.5 a0, 64.3 a0], [64.3 a0, 54.5 a0]]
  rabi: 80 Hz
solver:
  modes: 6
  tolerance: auto
sweep: {key: experiment.rabi, start: 76 Hz, stop: 44 Hz, count: 17}
