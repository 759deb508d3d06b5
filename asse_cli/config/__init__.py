"""The study's schema and its YAML loading."""
