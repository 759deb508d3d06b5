# Case 4, with the paper's sample sizes and settings.
extends: ../cases/case4.yaml

samples: {train: 1000, validation: 10000, validation_design: random}
fit:
  methods: [asse, spce]
  min_samples: 50
  degree: [2, 2]
  q_norm: [0.5, 0.8]
  options:
    spce: {degree: [1, 4]}
