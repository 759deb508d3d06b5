# The 101-input case, with Case 4's settings.
extends: ../cases/case101.yaml

samples: {train: 1000, validation: 10000}
fit:
  methods: [asse]
  min_samples: 50
  degree: [2, 2]
  q_norm: [0.5, 0.8]
  options:
    spce: {degree: [1, 4]}
