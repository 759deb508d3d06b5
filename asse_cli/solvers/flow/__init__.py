"""The compiled AC power flow: Newton-Raphson in SIMD lanes, on one sparsity pattern."""
