"""The rating formula that FIBS publishes."""

from math import sqrt

START_RATING = 1500.0


def rating_change(rating: float, experience: int, opponent_rating: float, length: int, won: bool) -> float:
    """Returns the change in a player's rating after a match.

    `experience` is the sum of the lengths of the player's matches, including this one.
    """
    chance = 1 / (1 + 10 ** ((opponent_rating - rating) * sqrt(length) / 2000))
    newcomer_boost = max(1.0, 5 - experience / 100)
    return 4 * newcomer_boost * sqrt(length) * (won - chance)
