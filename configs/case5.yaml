# Case 5, with the paper's sample sizes and settings. It needs 10,840 hours of weather.
extends: ../cases/case5.yaml

samples: {train: 840, validation: 10000, validation_design: random}
fit:
  methods: [asse, spce]
  min_samples: 72
  degree: [1, 3]
  q_norm: [0.5, 0.8]
  options:
    spce: {degree: [1, 6]}
