"""What is solved for a scenario."""
