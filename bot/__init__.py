"""The application: it joins engine and protocols, and owns tasks, clocks, the cluster and the disk."""
