"""What is uncertain: distributions, dependence, time series and power curves."""
