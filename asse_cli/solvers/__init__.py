"""The solvers, and the audit of one by another."""
