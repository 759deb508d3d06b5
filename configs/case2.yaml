# The paper's Case 2, with its sample sizes and settings.
extends: ../cases/case2.yaml

samples: {train: 780, validation: 10000, validation_design: random}
fit:
  methods: [asse]
  min_samples: 24
  degree: [1, 3]
  q_norm: [0.5, 0.8]
  options:
    spce: {degree: [1, 6]}
