"""Runs rollouts on Dask. It starts and reaches clusters, and holds the workers' code and the traffic with them."""
