# ⁸⁷Rb in a cylindrical box with hard walls, 30 µm across and 50 µm long.
# The lowest modes are standing sound waves along its axis, and then across it.
experiment:
  atoms: 1e5
  mass: 87Rb
  scattering_length: 100.4 a0
grid:
  boundary: [disc, disc, wall]
  half_width: [15 um, 15 um, 25 um]
solver:
  modes: 6
