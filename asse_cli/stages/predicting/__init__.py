"""A run's stored surrogates, used again with no solves."""
