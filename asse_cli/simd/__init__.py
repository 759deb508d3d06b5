"""Types with which a kernel works on several samples at once (SIMD). This file must not import numba."""

LANES = 4  # the doubles in an AVX2 register. LLVM splits the vector where registers are narrower
