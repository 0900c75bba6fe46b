"""GNU Backgammon as the host of a match, with us as its external player."""
