"""The application. It joins the engine to the protocols, and owns the tasks, the clocks, the cluster and the disk."""
