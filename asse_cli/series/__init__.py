"""From the columns that a config names to clean values on one time axis."""
