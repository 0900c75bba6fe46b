"""Plays against GNU Backgammon, which hosts and referees the match."""
