"""Learning nets from self-play."""
