# 2,000 atoms in a round trap, whose ideal gas would condense at T = 11.85. Repulsion lowers the
# density at the centre, and with it the condensate's fraction.
model:
  trap: [1, 1, 1]
  beta: 200
solver:
  modes: 3
thermal:
  temperature: 1
  atoms: 2000
  popov: true
sweep:
  key: thermal.temperature
  values: [1, 3, 5, 6, 7, 8, 9]
