"""Alternatives on the same draws: their differences, with paired intervals, and their ranking."""
