grid: {points: 32, half_width: 6}
model: {trap: 1, beta: 10}
solver: {modes: 2}
output: {response: {probes: [x^2, exp(i*x)], stop: 8, width: 1, count: 21}}
