# A dark soliton across a flat cloud of ⁸⁷Rb. It bends and breaks up into vortices.
experiment:
  atoms: 600
  mass: 87Rb
  trap: [20 Hz, 24 Hz]
  confinement: 1 kHz
  scattering_length: 100.4 a0
state:
  imprint: tanh(x/(1 um))
solver:
  modes: 8
  tolerance: auto
  accuracy: 1e-4
