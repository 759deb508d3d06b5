"""From a config to the study that it describes."""
