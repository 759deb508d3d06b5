seed: 1
network:
  case: case9
  objective: cost
  cost_curve: [0.1225, 1.0, 335.0]
  curtailment: false
inputs:
  wind2:
    series: {file: /srv/study/wind.csv, scale: 1.0, marginal: empirical}
    power_factor: 0.95
    kind: wind
    bus: 2
    rated_mw: 100.0
    cut_in: 5.5
    rated_speed: 12.0
    cut_out: 24.0
    shear: 0.14285714285714285
  solar3:
    distribution: {low: 0.0, high: 1000.0, type: beta, a: 1.7, b: 0.74}
    power_factor: 1.0
    kind: solar
    bus: 3
    rated_mw: 100.0
    knee: 150.0
    standard: 1000.0
  load5:
    distribution: {type: normal, mean: 1.0, std: 0.05}
    kind: load
    bus: 5
    each: false
  load7:
    distribution: {type: normal, mean: 1.0, std: 0.05}
    kind: load
    bus: 7
    each: false
  load9:
    distribution: {type: normal, mean: 1.0, std: 0.05}
    kind: load
    bus: 9
    each: false
dependence: []
history: {mode: rows, max_gap: 3}
samples: {train: 40, validation: 30, design: lhs}
solver: {backend: native, workers: auto, audit: 0}
outputs: [pg_1, cost, vm_min]
totals: {}
events: {dear: cost > 3500}
fit:
  methods: [asse-grad, asse]
  min_samples: 24
  degree: [1, 3]
  q_norm: [0.5, 0.8]
  threshold: 1.0e-05
  max_splits: 1000
  folds: 5
  options: {}
evaluate:
  samples: 1000
  quantiles: [0.05, 0.5, 0.95]
  bounds: [0.05, 0.95]
checks: {max_failed: 0.05}
