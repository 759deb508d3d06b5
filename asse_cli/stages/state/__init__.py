"""A run's state: what is current, what each stage found, and whether that passes the checks."""
