"""Positions, legal plays, the cube and the score, and their written forms."""
