"""`history.mode: each`: every step of the series is a study of its own, and all share the stages and their tables."""
