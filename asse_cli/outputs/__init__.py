"""What is measured of a solution, and the events that are asked of it."""
