# ²³Na in a flat ring of radius 20 µm. The lowest modes are pairs of phonons that run around it.
experiment:
  atoms: 2e4
  mass: 23Na
  confinement: 600 Hz
  scattering_length: 54.5 a0
  potential: -120 nK * exp(-2*(sqrt(x^2 + y^2) - 20 um)^2/(9 um)^2)
solver:
  modes: 12
  tolerance: auto
  accuracy: 1e-4
