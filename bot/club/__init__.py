"""The club, which is the built-in server. It speaks FIBS's protocol, referees matches and runs tournaments."""
