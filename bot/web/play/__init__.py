"""A person in a browser against the bot."""
