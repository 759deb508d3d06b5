# Where to connect a wind farm: three candidate buses on the IEEE Reliability Test System, with and without outages.
# Every alternative sees the same wind, demand and outages, so small differences show.
#   with outages:     asse compare study.yaml
#   without:          asse compare study.yaml --set inputs.units=null --set inputs.lines=null --run-dir runs/intact

network:
  case: case24_ieee_rts
  curtailment: true             # the OPF may spill wind that the grid cannot carry
  shedding_price: 10000         # $/MWh
  soft_limits: true
  data:                         # names and outage rates, joined to the case
    gen: ../cases/rts_generators.csv
    branch: ../cases/rts_branches.csv
  edit:
    - {gen: all, pmin: 0}       # there is no unit commitment, so let each unit come down

inputs:
  farm:
    kind: wind
    bus: 7
    rated_mw: 400
    distribution: {type: weibull, scale: 9.0, shape: 2.1}
    # series: {file: weather.csv, column: wind_speed_100m}
  demand:
    kind: load
    bus: all
    distribution: {type: beta, a: 1.9, b: 2.6, low: 0.33, high: 1.0}
  units: {kind: outage, gen: all}       # each on its own, with its probability from the table
  lines: {kind: outage, branch: all}

history: {hours_per_year: 8736}
outputs: [cost, loss, plants]
precision:
  targets: {total_cost: 0.08}   # each difference from the reference, to ±8%

alternatives:                   # each is merged over the study above; the first is the reference
  no farm: {inputs: {farm: null}}
  bus 7: {}
  bus 14: {inputs: {farm: {bus: 14}}}
  bus 22: {inputs: {farm: {bus: 22}}, annual_cost: 0}      # $ a year for the connection, which the ranking adds
