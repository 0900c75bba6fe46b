"""Reads the daemon's config file into checked values."""
