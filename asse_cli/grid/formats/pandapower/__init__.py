"""pandapower's JSON, read as plain data: its own loader would import and build what the file names."""
