"""FIBS and its clones, in CLIP mode."""
