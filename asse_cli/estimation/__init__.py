"""Statistics, intervals, risks, amounts a year, Sobol' indices and checks, from plain arrays."""
