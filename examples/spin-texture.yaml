# A ferromagnetic spin-1 pancake with strong dipoles, in no field. Its magnetisation closes its flux
# in a spin vortex.
model:
  trap: [1, 1]
  spinor: {c0: 500, c2: -30, linear_zeeman: 0}
  dipolar: {strength: 80, width: 0.4}
solver: {modes: 4, accuracy: 1e-2, tolerance: auto}
