# The paper's Case 2: the 118-bus system with six wind and six solar plants, all independent.
network:
  case: case118
  cost_curve: [0.01, 40, 0]   # a stand-in, which gives the paper's dispatch but not its costs

inputs:
  wind10: {kind: wind, bus: 10, rated_mw: 60, cut_in: 3.5, rated_speed: 13.5, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.0063, shape: 2.1182}}
  wind25: {kind: wind, bus: 25, rated_mw: 60, cut_in: 3.5, rated_speed: 13.8, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.5762, shape: 2.7022}}
  wind26: {kind: wind, bus: 26, rated_mw: 60, cut_in: 5, rated_speed: 13, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.2441, shape: 3.6322}}
  wind49: {kind: wind, bus: 49, rated_mw: 60, cut_in: 5, rated_speed: 12.9, cut_out: 24, power_factor: 0.95,
    distribution: {type: weibull, scale: 12.4813, shape: 3.2465}}
  wind65: {kind: wind, bus: 65, rated_mw: 60, cut_in: 5.5, rated_speed: 12, cut_out: 24, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.1533, shape: 3.2895}}
  wind66: {kind: wind, bus: 66, rated_mw: 60, cut_in: 3.5, rated_speed: 10, cut_out: 20, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.8261, shape: 2.6511}}
  solar12: {kind: solar, bus: 12, rated_mw: 40, distribution: {type: beta, a: 1.11, b: 0.73, low: 0, high: 1000}}
  solar59: {kind: solar, bus: 59, rated_mw: 40, distribution: {type: beta, a: 1.32, b: 0.69, low: 0, high: 1000}}
  solar61: {kind: solar, bus: 61, rated_mw: 40, distribution: {type: beta, a: 1.7, b: 0.74, low: 0, high: 1000}}
  solar80: {kind: solar, bus: 80, rated_mw: 40, distribution: {type: beta, a: 2.97, b: 0.94, low: 0, high: 1000}}
  solar89: {kind: solar, bus: 89, rated_mw: 40, distribution: {type: beta, a: 2.97, b: 2, low: 0, high: 1000}}
  solar100: {kind: solar, bus: 100, rated_mw: 40, distribution: {type: beta, a: 1.78, b: 0.85, low: 0, high: 1000}}
