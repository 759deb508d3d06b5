# The paper's Case 1, with its sample sizes and settings.
extends: ../cases/case1.yaml

samples: {train: 350, validation: 10000, validation_design: random}
fit:
  methods: [asse, spce]
  min_samples: 20
  degree: [2, 4]
  q_norm: [0.5, 0.8]
  options:
    spce: {degree: [2, 6]}
