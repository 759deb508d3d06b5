"""Samples beyond the validation: as many as a precision needs, and aimed at what is rare."""
