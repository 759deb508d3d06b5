"""The stages in a run directory: what is current, and for each stage a module that loads, calls and saves."""
