"""What a study's contingencies are, and what is kept of their solves. `n1/` has the steps."""
