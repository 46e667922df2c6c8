# A mixture with a Rabi coupling in a round trap. Where the components repel each other more than
# the coupling can make up for, the gas polarises, and a spin mode goes soft on the way there.
grid: {points: 48, half_width: 8}
model:
  trap: [1, 1]
  beta: [[100, 110], [110, 100]]
  rabi: 1
solver: {modes: 6}
output:
  amplitudes: false
  observables: {coherence: sx, size: r^2}
sweep:
  - {key: "model.beta[0][1]", start: 105, stop: 200, count: 20}
  - {key: model.rabi, start: 0.2, stop: 4, count: 20}
