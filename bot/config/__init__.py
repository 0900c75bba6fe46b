"""The daemon's config file: its keys, its rules, and reading it."""
