"""Reads match files, reviews them here or on the cluster, and writes the results."""
