"""The summary and the pages, drawn from a study's results."""
