# Like the paper's Case 4: Case 3 plus five wind and sixteen solar plants of 80 MW, which join its two vines.
# The paper lists fifteen solar buses; bus 112 makes up the number.
extends: case3.yaml

inputs:
  wind1: {kind: wind, bus: 1, rated_mw: 80, cut_in: 5, rated_speed: 12.9, cut_out: 24, power_factor: 0.95,
    distribution: {type: weibull, scale: 12.4813, shape: 3.2465}}
  wind6: {kind: wind, bus: 6, rated_mw: 80, cut_in: 5.5, rated_speed: 12, cut_out: 24, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.1533, shape: 3.2895}}
  wind15: {kind: wind, bus: 15, rated_mw: 80, cut_in: 3.5, rated_speed: 10, cut_out: 20, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.8261, shape: 2.6511}}
  wind18: {kind: wind, bus: 18, rated_mw: 80, cut_in: 3.5, rated_speed: 13.5, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 8.0063, shape: 2.1182}}
  wind19b: {kind: wind, bus: 19, rated_mw: 80, cut_in: 3.5, rated_speed: 13.8, cut_out: 25, power_factor: 0.95,
    distribution: {type: weibull, scale: 11.5762, shape: 2.7022}}
  solar40: {kind: solar, bus: 40, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 0.94, low: 0, high: 1000}}
  solar55: {kind: solar, bus: 55, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 2, low: 0, high: 1000}}
  solar56: {kind: solar, bus: 56, rated_mw: 80, distribution: {type: beta, a: 1.78, b: 0.85, low: 0, high: 1000}}
  solar62: {kind: solar, bus: 62, rated_mw: 80, distribution: {type: beta, a: 1.11, b: 0.73, low: 0, high: 1000}}
  solar70: {kind: solar, bus: 70, rated_mw: 80, distribution: {type: beta, a: 1.32, b: 0.69, low: 0, high: 1000}}
  solar76: {kind: solar, bus: 76, rated_mw: 80, distribution: {type: beta, a: 1.7, b: 0.74, low: 0, high: 1000}}
  solar77: {kind: solar, bus: 77, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 0.94, low: 0, high: 1000}}
  solar85: {kind: solar, bus: 85, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 2, low: 0, high: 1000}}
  solar92: {kind: solar, bus: 92, rated_mw: 80, distribution: {type: beta, a: 1.78, b: 0.85, low: 0, high: 1000}}
  solar103: {kind: solar, bus: 103, rated_mw: 80, distribution: {type: beta, a: 1.11, b: 0.73, low: 0, high: 1000}}
  solar104: {kind: solar, bus: 104, rated_mw: 80, distribution: {type: beta, a: 1.32, b: 0.69, low: 0, high: 1000}}
  solar105: {kind: solar, bus: 105, rated_mw: 80, distribution: {type: beta, a: 1.7, b: 0.74, low: 0, high: 1000}}
  solar107: {kind: solar, bus: 107, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 0.94, low: 0, high: 1000}}
  solar110: {kind: solar, bus: 110, rated_mw: 80, distribution: {type: beta, a: 2.97, b: 2, low: 0, high: 1000}}
  solar112: {kind: solar, bus: 112, rated_mw: 80, distribution: {type: beta, a: 1.78, b: 0.85, low: 0, high: 1000}}
  solar116: {kind: solar, bus: 116, rated_mw: 80, distribution: {type: beta, a: 1.11, b: 0.73, low: 0, high: 1000}}
