"""A base player made of rules of thumb. Try: rollgammon improve heuristic.py:evaluate"""

import numpy as np

POINTS = np.arange(1, 26)  # 25 is the bar
# What holding each point with two checkers or more is worth, in pips: most for the home board and the points before it.
HOLDING = np.array([1, 3, 5, 8, 10, 10, 7, 5, 3, 2, 2, 1, 2, 1, 1, 1, 1, 4, 2, 6, 5, 3, 2, 1, 0])
# What a blot that can be hit costs: the further it has come, the more.
EXPOSING = (30 - POINTS) / 4


def evaluate(boards):
    """A score for the side on roll of each board. `boards` has the shape (n, 2, 25)."""
    rearmost = 25 - (boards[:, :, ::-1] > 0).argmax(axis=2)
    has_contact = rearmost.sum(axis=1) > 25
    # The other side's checkers can be hit only on the points that my rearmost one has not passed.
    their_blots = (boards[:, 1] == 1) & (25 - rearmost[:, :1] < POINTS)

    costs = boards @ (POINTS + 2.0 * (POINTS > 6) + 3.0 * (POINTS == 25) + 3)  # pips, checkers outside, and checkers
    costs -= has_contact[:, None] * ((boards >= 2) @ HOLDING.astype(float))
    return costs[:, 1] - costs[:, 0] + their_blots @ EXPOSING
