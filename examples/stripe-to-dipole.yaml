# The vortex dipole that leaves the stripe of dark-stripe.yaml where that turns unstable.
model: {trap: [1, 1], beta: 1, chemical_potential: 2.5}
state: {result: dark-stripe.h5, event: 1}
solver: {modes: 3, accuracy: 1e-5}
sweep: {key: model.chemical_potential, start: 2.5, stop: 5, count: 6, arclength: true}
