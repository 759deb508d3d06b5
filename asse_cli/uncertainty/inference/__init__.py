"""Marginals and vines fitted to series, to draw more steps than were recorded."""
