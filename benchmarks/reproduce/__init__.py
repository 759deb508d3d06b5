"""The paper's cases and sweeps, with our figures beside the published ones."""
