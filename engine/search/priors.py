"""What a search assumes before any trial: how far off the net may be, and how noisy its trials will be.

The constants are in engine/data/estimator.json, and `python -m engine.train.fit_search` fits them. docs/estimator.md
has the formulas.
"""

import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import LOG_ERROR
from engine.evaluate.net import DATA
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.payoffs import Payoffs
from engine.search.lookahead import Nodes
from engine.search.player import ROLL_CHANCE
from engine.search.policy import Evaluator
from engine.search.trials import SEGMENT_ENDS

Numbers = NDArray[np.float64]

SCALES = np.array([0.25, 0.5, 1, 2, 4, 8])
"""The possible sizes of the net's bias in a position, as multiples of its usual size."""
_SEGMENTS = np.arange(len(SEGMENT_ENDS))
_SEGMENTS_APART = np.abs(_SEGMENTS[:, None] - _SEGMENTS)


@dataclass(frozen=True)
class NetErrors:
    """The fitted factors that turn the net's expected error into predictions for one kind of decision, before any
    trial.
    """

    error_by_rolls: list[float]
    """A candidate's standard error after 0 to 3 rolls of look-ahead, as a multiple of the net's expected error."""
    noise_by_residuals: float
    noise_by_expected_error: float
    """`noise_by_residuals` and `noise_by_expected_error` predict the noise in two rolls of a trial.

    The first multiplies the size of the corrections that look-ahead made to the net's values, and the second the net's
    expected error.
    """


@dataclass(frozen=True)
class BiasPrior:
    """What is assumed, before any trial, about the part of a value that look-ahead has missed.

    A residual is the mean value after a position's 21 rolls, less the net's value before them. A segment is a stretch
    of a trial's rolls. What look-ahead misses is the sum of the segments' mean residuals, and this is their prior
    distribution.
    """

    by_segment: list[float]
    """For each segment (a stretch of a trial's rolls), the standard deviation of the net's bias there, as a share of
    the segment's noise in one trial.
    """
    after_three_rolls: float
    """What replaces `by_segment[0]` when look-ahead has covered three rolls, so that a trial's first segment, or
    stretch of rolls, holds only the fourth roll.
    """
    correlation: float
    """The correlation between the net's biases in neighbouring segments, which are stretches of a trial's rolls."""
    scale_chances: list[float]
    """The probability of each of `SCALES`, the possible sizes of the net's bias in a position."""

    def covariance(self, known_rolls: int) -> Numbers:
        """Return the covariance of the net's biases in the segments (stretches of a trial's rolls), for a bias of the
        usual size and in units of each segment's noise.
        """
        shares = np.array([self.after_three_rolls if known_rolls > 2 else self.by_segment[0], *self.by_segment[1:]])
        return np.asarray(shares[:, None] * shares * self.correlation**_SEGMENTS_APART)


@dataclass(frozen=True)
class Constants:
    """The estimator's fitted constants, as engine/data/estimator.json holds them."""

    noise_by_segment: list[float]
    """The standard deviation that each segment (a stretch of rolls) adds to one trial, relative to that of two early
    rolls.
    """
    plays: NetErrors
    cube: NetErrors
    siblings: BiasPrior
    """What is assumed before any trial about look-ahead's error in the gap between two plays of one roll, which share
    much of the net's bias.
    """
    values: BiasPrior
    """What is assumed before any trial about look-ahead's error in a value on its own, and in the gaps in a cube
    decision.
    """
    version: int = 1

    @classmethod
    def load(cls, path: Path) -> "Constants":
        fields = json.loads(path.read_text())
        fields |= {name: NetErrors(**fields[name]) for name in ("plays", "cube")}
        return cls(**fields | {name: BiasPrior(**fields[name]) for name in ("siblings", "values")})

    def noise_shape(self, known_rolls: int) -> Numbers:
        """Return `noise_by_segment` for trials whose first `known_rolls` rolls are covered by look-ahead."""
        first = self.noise_by_segment[0] * math.sqrt((SEGMENT_ENDS[0] - known_rolls) / 2)
        return np.array([first, *self.noise_by_segment[1:]])


CONSTANTS = Constants.load(DATA / "estimator.json")


@cache
def prior_for(are_siblings: bool, known_rolls: int) -> tuple[Numbers, Numbers, Numbers]:
    """Return what is assumed before any trial: the relative noise of the segments (stretches of a trial's rolls), the
    covariance of the net's biases in them, and the probability of each of `SCALES`.
    """
    prior = CONSTANTS.siblings if are_siblings else CONSTANTS.values
    return CONSTANTS.noise_shape(known_rolls), prior.covariance(known_rolls), np.array(prior.scale_chances)


_USUAL_ERROR, _USUAL_SPREAD = 0.017, 0.3
"""The expected error that is assumed for a net without auxiliary outputs, and the standard deviation of the payoff of a
game that is still far from decided.
"""
_CUBE_FORMULA_ERROR = 0.003
"""The expected error of the cube formula, which remains even where a table gives exact chances."""


def payoff_spreads(payoffs: Payoffs, nodes: Nodes) -> Numbers:
    """Return the standard deviation of what the game will pay from each node (a position being searched), if nobody
    doubles again.
    """
    return _spreads(nodes["chances"], payoffs["prices"][nodes["level"], nodes["side"]])


def openness_of(spreads: Numbers) -> Numbers:
    """Return how undecided games are, from 0 to 1, given the standard deviations of their payoffs.

    The net's errors and the noise that each roll adds to a trial shrink in proportion.
    """
    return np.minimum(spreads / _USUAL_SPREAD, 1.0)


def expected_errors(policy: Evaluator, payoffs: Payoffs, nodes: Nodes) -> Numbers:
    """Return the error that the net expects in the value of each node (a position being searched), scaled to what is at
    stake at this score and cube.
    """
    spreads = payoff_spreads(payoffs, nodes)
    openness = openness_of(spreads)
    if policy.has_auxiliary:
        own = np.exp(nodes["auxiliary"][:, LOG_ERROR]) * spreads / (_spreads(nodes["chances"], POINTS_WON) + 1e-6)
        errors = np.hypot(own, _CUBE_FORMULA_ERROR * openness)
    else:
        errors = _USUAL_ERROR * openness * 2.0 ** nodes["level"]
    return np.where(nodes["is_known"], 0.0, policy.error_scale * errors)


def residual_spreads(nodes: Nodes) -> Numbers:
    """For each pair of nodes (positions being searched), return the root mean square difference between their
    residuals. Each first roll has a residual, which is how much a second roll of look-ahead changed the value after it.

    The last row and column compare a node with an exact value, whose residuals are zero.
    """
    residuals = np.vstack([nodes["residuals"], np.zeros(len(ROLL_CHANCE))])
    return np.asarray(np.sqrt((residuals[:, None] - residuals) ** 2 @ ROLL_CHANCE))


def _spreads(chances: NDArray[np.float32], prices: NDArray[np.float32]) -> Numbers:
    """Return the standard deviation of the payoff for each row of chances."""
    means = (chances * prices).sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt((chances * (prices - means) ** 2).sum(axis=1, dtype=np.float64)))
