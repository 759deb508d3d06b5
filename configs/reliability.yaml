# How often load is lost on the IEEE Reliability Test System, with its generators and branches failing at random.
# The outage rates are those published for the system (IEEE Reliability Test System Task Force, 1979).

network:
  case: case24_ieee_rts
  shedding_price: 10000         # $/MWh. Shedding turns the reliability indices on
  soft_limits: true             # with branch 10 out, nothing holds up bus 6. Try false
  data:                         # names and outage rates, joined to the case
    gen: ../cases/rts_generators.csv
    branch: ../cases/rts_branches.csv
  edit:
    - {gen: all, pmin: 0}       # there is no unit commitment, so let each unit come down

inputs:
  units: {kind: outage, gen: all}       # each on its own, with its probability from the table
  lines: {kind: outage, branch: all}
  # tower: {kind: outage, branch: [25, 26], together: true, probability: 0.0001}
  demand:                       # a factor on the peak of 2,850 MW, spread roughly as over the system's year
    kind: load
    bus: all
    distribution: {type: beta, a: 1.9, b: 2.6, low: 0.33, high: 1.0}
    # series: {file: load.csv}  # a year of your own hours, in place of a distribution

history: {hours_per_year: 8736}         # a series of a year needs none

outputs: [cost, vm_min, loading_max]
fit: {methods: []}              # three samples in four have an outage, so a surrogate would be of little use

precision:
  targets: {lole_h: 0.05, eens_mwh: 0.05}       # each to ±5%
