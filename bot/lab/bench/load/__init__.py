"""`rollgammon bench load`: how well one daemon plays when it has many matches at once."""
