"""Schedules for a power flow: the case's, a table's, the least-cost one, and the cheapest within a risk."""
