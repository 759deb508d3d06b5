# A small study on PYPOWER's own solver, which is some thousand times slower than the native one.
extends: ../cases/case1.yaml

samples: {train: 30, validation: 20}
solver: {backend: pypower}
fit: {methods: [asse], degree: [1, 2]}
