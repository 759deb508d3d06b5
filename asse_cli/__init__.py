"""Probabilistic AC optimal power flow as a batch pipeline. The public Python is `asse_cli.api`."""

__version__ = "0.1.0"
