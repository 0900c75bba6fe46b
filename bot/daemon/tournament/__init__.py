"""Plays in tournaments that a director runs by tells, which are FIBS's private messages."""
