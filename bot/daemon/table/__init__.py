"""Plays one match on the bot's side."""
