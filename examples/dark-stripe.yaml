# A dark stripe across a round trap begins to snake as μ rises.
model: {trap: [1, 1], beta: 1, chemical_potential: 2.5}
state: {imprint: x}
solver: {modes: 3, accuracy: 1e-5}
sweep: {key: model.chemical_potential, start: 2.5, stop: 5, count: 6}
