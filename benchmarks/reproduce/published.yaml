# The figures in the tables of Wang, Wang, Kish and Li, "A Bayesian Adaptive Spectral Surrogate Model for Efficient
# Probabilistic Optimal Power Flow Evaluation". Each row holds a method's figures, in the order of `figures`; null where
# the paper has none. The output `pg` is the mean over generators, and `index` is the cost index.
case1:
  - output: pg_1
    figures: &errors [pinball_0.05, pinball_0.95, ksd, wasserstein]
    rows:
      asse: [1.1806, 1.5729, 0.0018, 0.0334]
      spce: [1.1810, 1.5729, 0.0073, 0.0987]
      gpr: [1.1811, 1.5729, 0.0026, 0.04416]
  - output: loss
    figures: *errors
    rows:
      asse: [0.0471, 0.0422, 0.0042, 0.0020]
      spce: [0.0471, 0.0423, 0.0037, 0.0029]
      gpr: [0.0471, 0.0422, 0.0034, 0.0024]
  - output: pg_1
    figures: &moments [mean, mean_pct, variance, variance_pct, median, median_pct]
    rows:
      asse: [63.6985, -0.017, 213.992, -0.499, 62.724, 0.012]
      spce: [63.653, -0.088, 213.400, -0.775, 62.632, -0.135]
      gpr: [63.688, -0.033, 213.875, -0.554, 62.697, -0.031]
      mc: [63.709, null, 215.066, null, 62.716, null]
  - output: pg_1
    figures: &bounds [low, low_pct, up, up_pct]
    rows:
      asse: [42.346, 0.076, 89.770, -0.077]
      spce: [42.603, 0.683, 89.686, -0.172]
      gpr: [42.401, 0.207, 89.711, -0.144]
      mc: [42.314, null, 89.84, null]
  - output: pg_2
    figures: *bounds
    rows:
      asse: [40.610, 0.046, 88.095, -0.051]
      spce: [40.715, 0.306, 88.031, -0.123]
      gpr: [40.636, 0.110, 88.051, -0.101]
      mc: [40.591, null, 88.140, null]
  - output: pg_3
    figures: *bounds
    rows:
      asse: [40.460, 0.120, 87.379, -0.060]
      spce: [40.531, 0.298, 87.343, -0.100]
      gpr: [40.471, 0.148, 87.335, -0.110]
      mc: [40.411, null, 87.431, null]
  - output: index
    figures: [mean, mean_pct, low, low_pct, up, up_pct]
    rows:
      asse: [2620, -0.016, 1751, 0.063, 4143, -0.091]
      spce: [2621, -0.002, 1756, 0.341, 4139, -0.192]
      gpr: [2620, -0.034, 1752, 0.122, 4140, -0.172]
      mc: [2621, null, 1750, null, 4147, null]
  - output: loss
    figures: &times [solves, solve_seconds, fit_seconds]
    rows:
      asse: [350, 491.12, 14.05]

case2:
  - output: pg_20
    figures: *moments
    rows:
      asse: [89.2739, 0.0000388, 4.7193, -0.2311, 88.9279, -0.0108]
      spce: [89.2757, 0.0021, 4.7171, -0.2767, 88.9205, -0.0191]
      gpr: [89.2726, -0.0015, 4.6610, -1.4629, 88.9335, -0.0048]
      mc: [89.2739, null, 4.7302, null, 88.9375, null]
  - output: pg_5
    figures: *errors
    rows:
      asse: [0.4817, 0.3422, 0.0031, 0.01551]
      spce: [0.4826, 0.3422, 0.0094, 0.0708]
      gpr: [0.4822, 0.3422, 0.0059, 0.0243]
  - output: pg_19
    figures: *errors
    rows:
      asse: [0.0588, 0.0101, 0.2060, 0.0240]
      spce: [0.0612, 0.0133, 0.3266, 0.0744]
      gpr: [0.0587, 0.0108, 0.2905, 0.0232]
  - output: pg
    figures: *errors
    rows:
      asse: [0.1556, 0.1806, 0.0085, 0.0094]
      spce: [0.1557, 0.1807, 0.0116, 0.0141]
      gpr: [0.1557, 0.1806, 0.0107, 0.0124]
  - output: index
    figures: *bounds
    rows:
      asse: [250080, 0.0625, 295810, 0.0047]
      spce: [250320, 0.1592, 295880, 0.0198]
      gpr: [250180, 0.1021, 295580, -0.0736]
      mc: [249920, null, 295800, null]
  - output: pg_19
    figures: *times
    rows:
      asse: [780, 1719.04, 33.33]
      spce: [1200, 2611.20, 954.04]
      gpr: [780, 1719.04, 31.83]
      mc: [10000, 22038.97, null]

case3:
  - output: pg_22
    figures: *errors
    rows:
      asse: [0.7616, 0.8984, 0.0201, 0.2380]
      spce: [0.7633, 0.9216, 0.0545, 0.8752]
      gpr: [0.7679, 0.9173, 0.0332, 0.4703]
      dnn: [0.9289, 1.0165, 0.0767, 1.9872]
  - output: index
    figures: *bounds
    rows:
      asse: [1886600, 0.2159, 3663800, 0.1075]
      spce: [1902400, 1.0540, 3774700, 3.1394]
      gpr: [1912700, 1.5990, 3625800, -0.9294]
      dnn: [2224800, 18.1814, 3391800, -7.3244]
      mc: [1882600, null, 3659800, null]
  - output: pg_22
    figures: *times
    rows:
      asse: [840, 1874.06, 58.36]
      spce: [1300, 2900.30, 1345.03]
      gpr: [840, 1874.06, 45.48]
      dnn: [4000, 8924.00, 235.32]
      mc: [10000, 22310.33, null]

case4:
  - output: pg_1
    figures: *errors
    rows:
      asse: [1.7541, 0.7976, 0.0177, 0.4026]
      spce: [1.7529, 0.8507, 0.0599, 1.5093]
      gpr: [1.7605, 0.8351, 0.0643, 0.8843]
  - output: index
    figures: *bounds
    rows:
      asse: [164350, 2.3402, 879290, -1.2514]
      spce: [156760, -2.3838, 902530, 1.3585]
      gpr: [171420, 6.7442, 846510, -4.9333]
      mc: [160590, null, 890430, null]
  - output: pg_1
    figures: *times
    rows:
      asse: [1000, 2241.10, 88.27]
      spce: [2000, 4482.58, 5176.97]
      gpr: [1200, 2689.2, 80.61]
      mc: [10000, 22410.80, null]

case5:
  - output: pg_35
    figures: *errors
    rows:
      asse: [0.1239, 0.0204, 0.2021, 0.0328]
      spce: [0.1241, 0.0222, 0.3481, 0.0483]
      gpr: [0.1239, 0.0190, 0.2367, 0.0062]
      dnn: [0.1246, 0.0446, 0.3093, 0.1740]
  - output: index
    figures: *bounds
    rows:
      asse: [896340, 0.0408, 1376400, -0.0100]
      spce: [885360, -1.1839, 1364200, -0.8984]
      gpr: [867070, -3.2254, 1347400, -2.1222]
      dnn: [900270, 0.4798, 1369300, -0.5259]
      mc: [895970, null, 1376600, null]

case101:   # the paper has no table for it; these are Case 4's, without figures
  - {output: pg_1, figures: *errors, rows: {}}
  - {output: pg_1, figures: *times, rows: {}}
