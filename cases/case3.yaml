# Like the paper's Case 3: Case 2 plus nine wind and nine solar plants of 80 MW, with dependent weather.
# The paper's own vines and marginals are not public. As stand-ins, the new plants cycle through Case 2's six sites.
extends: case2.yaml

inputs:
  wind2: {kind: wind, bus: 2, rated_mw: 80, cut_in: 3.5, rated_speed: 13.5, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.0063, shape: 2.1182}}
  wind4: {kind: wind, bus: 4, rated_mw: 80, cut_in: 3.5, rated_speed: 13.8, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.5762, shape: 2.7022}}
  wind10b: {kind: wind, bus: 10, rated_mw: 80, cut_in: 5, rated_speed: 13, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.2441, shape: 3.6322}}
  wind13: {kind: wind, bus: 13, rated_mw: 80, cut_in: 5, rated_speed: 12.9, cut_out: 24, power_factor: 0.95,
    distribution: {type: weibull, scale: 12.4813, shape: 3.2465}}
  wind14: {kind: wind, bus: 14, rated_mw: 80, cut_in: 5.5, rated_speed: 12, cut_out: 24, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.1533, shape: 3.2895}}
  wind19: {kind: wind, bus: 19, rated_mw: 80, cut_in: 3.5, rated_speed: 10, cut_out: 20, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.8261, shape: 2.6511}}
  wind20: {kind: wind, bus: 20, rated_mw: 80, cut_in: 3.5, rated_speed: 13.5, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.0063, shape: 2.1182}}
  wind22: {kind: wind, bus: 22, rated_mw: 80, cut_in: 3.5, rated_speed: 13.8, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.5762, shape: 2.7022}}
  wind28: {kind: wind, bus: 28, rated_mw: 80, cut_in: 5, rated_speed: 13, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.2441, shape: 3.6322}}
  solar32: {kind: solar, bus: 32, rated_mw: 80, distribution: {type: beta, a: 1.11, b: 0.73, low: 0, high: 1000}}
  solar33: {kind: solar, bus: 33, rated_mw: 80, distribution: {type: beta, a: 1.32, b: 0.69, low: 0, high: 1000}}
  solar39: {kind: solar, bus: 39, rated_mw: 80, distribution: {type: beta, a: 1.7, b: 0.74, low: 0, high: 1000}}
  solar41: {kind: solar, bus: 41, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 0.94, low: 0, high: 1000}}
  solar42: {kind: solar, bus: 42, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 2, low: 0, high: 1000}}
  solar44: {kind: solar, bus: 44, rated_mw: 80, distribution: {type: beta, a: 1.78, b: 0.85, low: 0, high: 1000}}
  solar51: {kind: solar, bus: 51, rated_mw: 80, distribution: {type: beta, a: 1.11, b: 0.73, low: 0, high: 1000}}
  solar52: {kind: solar, bus: 52, rated_mw: 80, distribution: {type: beta, a: 1.32, b: 0.69, low: 0, high: 1000}}
  solar53: {kind: solar, bus: 53, rated_mw: 80, distribution: {type: beta, a: 1.7, b: 0.74, low: 0, high: 1000}}

dependence:
  - inputs: "wind*"
    vine: c
    trees: [{family: gumbel, parameters: [2]}]
  - inputs: "solar*"
    vine: d
    trees: [{family: student, parameters: [0.7, 4]}]
