"""Wire bytes to one set of events, and actions back to bytes."""
