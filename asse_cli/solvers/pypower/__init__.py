"""The reference solver: PYPOWER."""
