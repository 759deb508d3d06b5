"""One module a stage: read artifacts, compute, write artifacts."""
