"""Draws checker-play problems from seeded games with the cube between players who make no deliberate mistakes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from engine.rules.plays import legal_plays
from engine.rules.stakes import Situation
from engine.search.policy import Policy
from engine.train.real_game import decisions_of_game

_SHARE_OF_TURNS = 0.2
"""The share of turns that are drawn. Neighbouring turns are too alike to count as independent."""


def plays_of_game(policy: Policy, seed: int, game: int) -> Iterator[Situation]:
    """Yields unforced positions with contact from one game, each with freshly drawn dice.

    The opening position, which every game has, is left out.
    """
    rng = np.random.default_rng([seed, game])
    sound_players = 2 * int(rng.integers(1 << 61))
    for situation, _ in islice(decisions_of_game(policy, sound_players), 1, None):
        if not situation.position.has_contact:
            return
        high, low = sorted(rng.integers(1, 7, 2).tolist(), reverse=True)
        if rng.random() < _SHARE_OF_TURNS and len(legal_plays(situation.position, (high, low))) > 1:
            yield replace(situation, dice=(high, low))
