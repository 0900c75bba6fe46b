"""The page: watch the bot think, play against it, analyse a position, and look through its records."""
