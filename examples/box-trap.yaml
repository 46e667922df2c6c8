# ⁸⁷Rb in a flat box of 30 µm by 20 µm, whose walls of light rise over about a micrometre.
# The modes are standing sound waves.
experiment:
  atoms: 1e4
  mass: 87Rb
  confinement: 2 kHz
  scattering_length: 100.4 a0
  potential: >
    50 nK * (4 + tanh((x - 15 um)/(1 um)) - tanh((x + 15 um)/(1 um))
    + tanh((y - 10 um)/(1 um)) - tanh((y + 10 um)/(1 um)))
solver:
  modes: 10
  tolerance: auto
  accuracy: 1e-4
