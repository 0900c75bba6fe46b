"""Rollouts on Dask: starting and reaching clusters, what runs on a worker, and the traffic between the two."""
