# Which line to reinforce, and whether it pays: a wind farm behind a weak line of the IEEE Reliability Test System.
# Run it with `asse compare`. Every alternative sees the same wind and demand, so small differences show.

network:
  case: case24_ieee_rts
  curtailment: true             # the OPF may spill wind that the grid cannot carry
  edit:
    - {gen: all, pmin: 0}       # there is no unit commitment, so let each unit come down

inputs:
  farm:
    kind: wind
    bus: 7                      # its one line, branch 11 to bus 8, is rated 175 MVA
    rated_mw: 600
    distribution: {type: weibull, scale: 9.0, shape: 2.1}
  demand:
    kind: load
    bus: all
    distribution: {type: beta, a: 1.9, b: 2.6, low: 0.33, high: 1.0}

history: {hours_per_year: 8736}
outputs: [cost, loss, plants, shadow_price]     # a high shadow price shows where a rating costs most

alternatives:                   # edits here follow the study's own; the first alternative is the reference
  today: {}
  uprate 7-8:
    network: {edit: [{branch: 11, scale: {rateA: 1.5}}]}
    annual_cost: 1.0e6          # $ a year, which the ranking adds
  twin 7-8:
    network: {edit: [{add: branch, like: 11}]}
    annual_cost: 2.5e6
  new line 7-2:
    network: {edit: [{add: branch, from: 7, to: 2, r: 0.04, x: 0.16, b: 0.04, rateA: 175}]}
    annual_cost: 6.0e6

precision:
  targets: {cost: 0.02}         # each difference from `today`, to ±2%
