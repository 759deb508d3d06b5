"""The parts of the `solve-opf` stage."""
