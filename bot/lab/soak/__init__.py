"""The soak test: a long run of the real daemon under random faults."""
