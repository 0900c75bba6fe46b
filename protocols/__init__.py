"""Turns what each kind of server sends into one set of events, and the bot's actions into what that server expects."""
