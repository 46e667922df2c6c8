# The Bragg spectrum of a ⁸⁷Rb cloud, at a wave number of one over the healing length.
experiment:
  atoms: 1e5
  mass: 87Rb
  trap: [30 Hz, 90 Hz, 110 Hz]
  scattering_length: 100.4 a0
solver: {modes: 0, accuracy: 1e-4, tolerance: auto}
output:
  response:
    probes: ["exp(i*x*4.9/um)"]
    stop: 4 kHz
    width: 70 Hz
