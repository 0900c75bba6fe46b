"""Decisions under a deadline."""
