# ⁸⁷Rb in a tube, with an optical lattice that moves through it. The flow is past its critical
# velocity, and waves near the zone's edge grow.
parameters: {depth: 4 kHz, spacing: 532 nm}
grid:
  boundary: periodic
  half_width: 266 nm
experiment:
  density: 15 /um
  mass: 87Rb
  confinement: 6 kHz
  scattering_length: 100.4 a0
  potential: depth*sin(pi*x/spacing)^2
  velocity: 2.8 mm/s
solver: {modes: 2, accuracy: 1e-4, tolerance: auto}
bands:
  path: [[-0.5], [0.5]]
  count: 41
