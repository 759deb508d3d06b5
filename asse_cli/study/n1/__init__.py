"""The steps of N−1 analysis: each contingency alone, on top of every sample."""
