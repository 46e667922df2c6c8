# A double well whose barrier rises. The sloshing mode turns into the Josephson oscillation, and the
# others pair up as the two wells part.
parameters: {barrier: 1 kHz, waist: 2 um}
experiment:
  atoms: 500
  mass: 87Rb
  trap: [50 Hz]
  confinement: 2 kHz
  scattering_length: 100.4 a0
  potential: barrier*exp(-2*x^2/waist^2)
solver: {modes: 5, accuracy: 1e-4, tolerance: auto}
sweep: {key: parameters.barrier, start: 0 kHz, stop: 2 kHz, count: 21}
