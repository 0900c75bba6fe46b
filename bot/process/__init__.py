"""Deals with the operating system's resource limits and signals, for all of our processes."""
