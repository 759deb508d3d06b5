"""A module a topic. Its docstring is its method, as the page gives it, and its `measure(bench)` yields its rows."""
