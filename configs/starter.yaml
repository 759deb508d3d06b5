# Two wind farms and uncertain demand on the IEEE 30-bus grid: the one to start your own study from.
# Only `network.case` and `inputs` are required. Try `asse check` after each change.

network:
  case: case30                  # or your own MATPOWER file, such as grid.m; a path is relative to this file
  objective: cost               # or loss
  # curtailment: true           # let the OPF spill wind and solar power
  # shedding_price: 3000        # $/MWh at which it may shed load
  # edit:                       # change the case without touching its file
  #   - {branch: 7, status: 0}

inputs:                         # each is one random variable
  north:
    kind: wind                  # or solar, plant, load, injection
    bus: 10                     # the bus's number in the case
    rated_mw: 20
    distribution: {type: weibull, scale: 8.0, shape: 2.1}     # of the wind speed, m/s
    # series: {file: weather.csv, column: wind_speed_100m}    # recorded values, in place of a distribution
  south:
    kind: wind
    bus: 24
    rated_mw: 15
    distribution: {type: weibull, scale: 9.5, shape: 2.5}
  demand:
    kind: load
    bus: all                    # one factor on every bus's demand
    distribution: {type: normal, mean: 0.9, std: 0.03}

dependence:
  - inputs: [north, south]
    correlation: 0.6

samples:
  train: 500                    # solves that the surrogate is fitted on
  validation: 1000              # solves that check it, correct it, and give the intervals

outputs: [pg, loading, loss, cost]    # also qg, vm, va, pf, qf, lmp, extremes, single names such as pg_2, or all

# events:                       # probabilities to estimate
#   expensive: "cost > 480"
# precision:                    # adds samples until these intervals are within ±0.01% and ±5%
#   targets: {cost: 0.0001, expensive: 0.05}
# checks:                       # limits that set the exit code, for scripts
#   max_risk: {expensive: 0.05}
