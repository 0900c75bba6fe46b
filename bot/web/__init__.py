"""The page: watch the bot think, play against it, analyse a position, and learn from your matches."""
