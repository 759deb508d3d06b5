"""The AC optimal power flow and its solvers."""
