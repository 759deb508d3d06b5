"""A study in memory: sample, solve, fit and evaluate, with no run directory."""
