"""The native solver: a compiled interior-point method that solves several samples at once."""
