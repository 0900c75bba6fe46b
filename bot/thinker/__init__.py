"""Makes decisions under a deadline, and shares this process and the cluster between them."""
