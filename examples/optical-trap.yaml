# ⁸⁷Rb in two crossed beams along x and y, under gravity. The well is only a local minimum: the run
# finds where the cloud sags to, and says how deep the well is.
experiment:
  atoms: 2e4
  mass: 87Rb
  scattering_length: 100.4 a0
  potential: >
    -5 uK * exp(-2*(y^2 + z^2)/(60 um)^2)
    - 4 uK * exp(-2*(x^2 + z^2)/(70 um)^2)
    + mass*g*z
solver:
  modes: 8
  tolerance: auto
  accuracy: 1e-4
