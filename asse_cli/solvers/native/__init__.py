"""The native solver: a compiled interior-point method that solves several samples at once."""

LANES = (
    4  # samples solved at once: the doubles in an AVX2 register. LLVM splits the vector where registers are narrower
)
DIFFERENTIATED = (
    "pg",
    "qg",
    "vm",
    "va",
    "pf",
    "qf",
    "loading",
    "lmp",
    "loss",
    "cost",
    "curtailed",
    "shed",
    "total_cost",
)
