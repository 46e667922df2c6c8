# A barrier stirs a ring. The flow is stable up to a fold, and returns as a soliton on the barrier.
grid: {boundary: periodic, half_width: pi}
model: {beta: 60, potential: 3*exp(-x^2/0.3^2), velocity: [0]}
solver: {modes: 3}
sweep: {key: model.velocity.0, start: 0, stop: 2.4, count: 13, arclength: true}
