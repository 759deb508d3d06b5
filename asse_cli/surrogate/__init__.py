"""Cheap models of one output, fitted to plain arrays."""
