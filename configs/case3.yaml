# Case 3, with the paper's sample sizes and settings.
extends: ../cases/case3.yaml

samples: {train: 840, validation: 10000, validation_design: random}
fit:
  methods: [asse, spce]
  min_samples: 40
  degree: [1, 3]
  q_norm: [0.5, 0.8]
  options:
    spce: {degree: [1, 6]}
