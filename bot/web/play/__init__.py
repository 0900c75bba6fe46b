"""Lets a person in a browser play against the bot."""
