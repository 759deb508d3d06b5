# The paper's Case 1: the 9-bus system with one wind plant, one solar plant and three uncertain loads.
network:
  case: case9
  cost_curve: [0.1225, 1, 335]   # the same for every generator: this, not least loss, gives the paper's tables

inputs:
  wind2:
    kind: wind
    bus: 2
    rated_mw: 100
    cut_in: 5.5                  # printed as 3.5, but the paper's tables need 5.5
    rated_speed: 12
    cut_out: 24
    power_factor: 0.95
    distribution: {type: weibull, scale: 11.1533, shape: 3.2895}
  solar3:
    kind: solar
    bus: 3
    rated_mw: 100
    distribution: {type: beta, a: 1.7, b: 0.74, low: 0, high: 1000}
  load5: {kind: load, bus: 5, distribution: {type: normal, mean: 1, std: 0.05}}
  load7: {kind: load, bus: 7, distribution: {type: normal, mean: 1, std: 0.05}}
  load9: {kind: load, bus: 9, distribution: {type: normal, mean: 1, std: 0.05}}
