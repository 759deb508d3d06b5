"""The commands, their progress and their exit codes: the only code that prints."""
