"""Look-ahead, rollouts and the race between candidates."""
