"""Measures how far a user's function can be trusted, which a search must know to weigh it against its own trials.

The function is compared with the shipped net over the plays of a few games. Only two numbers come of that, and neither
changes which play the function prefers.
"""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.evaluate.outcomes import POINTS_WON
from engine.players.stepping import Numbers, Stepper
from engine.rules.boards import Boards, results_of, to_position
from engine.rules.position import OPENING
from engine.rules.referee import fair_dice
from engine.search.player import player_for
from engine.search.policy import shipped_policy

_DECISIONS = 200
_FAVOURITES = 3
_NET_ERROR = 0.024
"""The unit that turns an error in equity into an `error_scale`. With it, our own weaker players get about the scales
that rollouts gave them in `engine.search.policy.BASES`.
"""
_LARGEST_SCALE = 50.0
"""The `error_scale` of a player that chooses at random."""
_LEAST_SPREAD = 1e-3
"""Even scores that predict nothing are spread over this much equity, so that they keep their order."""


@dataclass(frozen=True, slots=True)
class Rating:
    gives_chances: bool
    error_scale: float
    """The size of the function's errors relative to the shipped strong net's."""
    equity_per_point: float
    """The equity that a difference of 1 between the scores of two plays is worth. It is 1 for a function that gives
    chances.
    """
    decision_seconds: float
    """The approximate time that choosing one play takes."""


def rate(stepper: Stepper) -> Rating:
    """Measure a function against the shipped net. It raises PlayerError if the function fails."""
    boards, equities, starts = _sample()
    began = time.monotonic()
    answers = stepper.answers(boards)
    seconds = (time.monotonic() - began) / len(starts)
    gives_chances = answers.ndim == 2
    own = -(stepper.with_chances(boards, answers)["chances"] @ POINTS_WON if gives_chances else answers)
    own_gaps, true_gaps = [], []
    from_favourite: list[tuple[float, float]] = []
    for values, truths in zip(np.split(own, starts[1:]), np.split(equities, starts[1:]), strict=True):
        order, best = np.argsort(-values, kind="stable"), truths.argmax()
        favourites, others = order[:_FAVOURITES], order[1 : 2 * _FAVOURITES]
        own_gaps += list(values[favourites] - values[best])
        true_gaps += list(truths[favourites] - truths[best])
        from_favourite += zip(values[others] - values[order[0]], truths[others] - truths[order[0]], strict=True)
    worth = 1.0 if gives_chances else _slope(*np.array(from_favourite).T)
    error = math.sqrt(np.mean((worth * np.array(own_gaps) - true_gaps) ** 2))
    return Rating(gives_chances, min(math.hypot(1, error / _NET_ERROR), _LARGEST_SCALE), worth, seconds)


def _slope(scores: Numbers, equities: Numbers) -> float:
    """Return the equity per point of score, fitted by least squares through the origin and kept above 0."""
    if not (largest := float(np.abs(scores).max())):
        return 1.0
    scores = scores / largest
    return max(float(scores @ equities / (scores @ scores)), _LEAST_SPREAD) / largest


@cache
def _sample() -> tuple[Boards, Numbers, list[int]]:
    """Sample decisions with contact from the net's own games.

    It returns the board after every play, the net's equity of each for the mover, and the index at which each
    decision's boards begin.
    """
    net, throw, position = player_for(shipped_policy()).strong, fair_dice("rating"), OPENING
    boards: list[Boards] = []
    equities = []
    while len(boards) < _DECISIONS:
        results = results_of(position, throw())[0]
        values = -net.chances(results) @ POINTS_WON[:6].astype(np.float64)
        position = to_position(results[values.argmax()])
        if position.is_over or not position.has_contact:
            position = OPENING
        elif len(results) > 1:
            boards.append(results.copy())
            equities.append(values)
    return np.concatenate(boards), np.concatenate(equities), np.cumsum([0, *map(len, boards[:-1])]).tolist()
