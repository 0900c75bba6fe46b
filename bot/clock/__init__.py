"""The clocks of a match that this program referees, and the policy by which the bot spends its own time."""
