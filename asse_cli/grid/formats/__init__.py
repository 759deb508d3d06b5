"""Readers of other programs' grid files. Each fills a `Draft`, which becomes a `Network`."""
