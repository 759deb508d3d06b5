# The paper's 101-input case: Case 4 plus fifty uncertain loads. It does not say which, so these are the largest.
extends: case4.yaml

inputs:
  load:
    kind: load
    each: true
    bus: [1, 3, 4, 6, 11, 12, 13, 15, 18, 19, 27, 31, 32, 34, 40, 41, 42, 45, 47, 49, 54, 55, 56, 59, 60, 62, 66,
          70, 74, 75, 76, 77, 78, 79, 80, 82, 88, 90, 92, 95, 96, 98, 99, 100, 104, 106, 107, 110, 112,
          116]
    distribution: {type: normal, mean: 1, std: 0.1}
