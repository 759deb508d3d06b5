# Tomorrow, hour by hour: the cheapest schedule whose risk of an overload or a voltage violation is within 5%.
# The forecast is made up. Put your own in its place, and run the study again each day.

network:
  case: case30

inputs:
  demand:
    kind: load
    bus: all
    series: {file: ../cases/tomorrow.csv, column: demand}
    error: {type: normal, std: 0.015, relative: true}   # a share of the forecast
  north:
    kind: plant
    bus: 7
    rated_mw: 60
    series: {file: ../cases/tomorrow.csv, column: wind_north}
    error: {type: normal, std: {column: wind_std}}      # MW, growing with the lead time
  south:
    kind: plant
    bus: 21
    rated_mw: 40
    series: {file: ../cases/tomorrow.csv, column: wind_south}
    error: {type: normal, std: {column: wind_std}}
  solar:
    kind: plant
    bus: 19
    rated_mw: 30
    series: {file: ../cases/tomorrow.csv, column: solar}
    error: {type: normal, std: 0.15, relative: true}

dependence:
  - {inputs: [north, south], correlation: 0.6}          # of their errors

history: {mode: each}           # every hour is a study of its own
samples: {validation: 1000}     # for each

operation:
  mode: schedule                # set-points are fixed first, and the forecast is then wrong
  max_risk: 0.05                # null gives the least-cost schedules, and their risks

checks:
  covers_next_h: 24             # exit 3 once the forecast is stale
