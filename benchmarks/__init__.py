"""The measurements behind docs/benchmarks.md, and the reproduction of the paper in docs/results.md."""
