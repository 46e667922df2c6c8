# A mixture in a round trap separates where its spin-dipole mode reaches zero.
model:
  trap: [1, 1]
  beta: [[202, 140], [140, 198]]
  fractions: [0.5, 0.5]
solver: {modes: 4}
sweep: {key: "model.beta[0][1]", start: 140, stop: 260, count: 13}
