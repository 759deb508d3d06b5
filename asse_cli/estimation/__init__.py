"""Statistics, metrics and cost bounds of plain arrays."""
