"""Reads the questions of `rollgammon analyze`, and finds and writes their answers."""
