"""How far off a node's value may be before any trial."""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.outlook import DOUBT
from engine.evaluate.payoffs import Payoffs
from engine.search.chance import ROLL_CHANCE
from engine.search.evaluator import Evaluator
from engine.search.lookahead import Nodes

Numbers = NDArray[np.float64]

_USUAL_DOUBT, _USUAL_SPREAD = 0.017, 0.3
"""The expected error that is assumed for a net without auxiliary outputs, and the standard deviation of the payoff of a
game that is still wide open.
"""
_CUBE_DOUBT = 0.003
"""The expected error of the cube formula, which remains even where a table gives exact chances."""


def payoff_spreads(payoffs: Payoffs, nodes: Nodes) -> Numbers:
    """Return the standard deviation of what each node's game will pay, if nobody doubles again."""
    return _spreads(nodes["chances"], payoffs["prices"][nodes["level"], nodes["side"]])


def openness_of(spreads: Numbers) -> Numbers:
    """Return how undecided games are, from 0 to 1, given the standard deviations of their payoffs.

    The net's errors and the noise of a step shrink in proportion.
    """
    return np.minimum(spreads / _USUAL_SPREAD, 1.0)


def doubts(policy: Evaluator, payoffs: Payoffs, nodes: Nodes) -> Numbers:
    """Return the error that the net expects in each node's value, scaled to what is at stake at this score and cube."""
    spreads = payoff_spreads(payoffs, nodes)
    openness = openness_of(spreads)
    if policy.has_outlook:
        own = np.exp(nodes["outlook"][:, DOUBT]) * spreads / (_spreads(nodes["chances"], POINTS_WON) + 1e-6)
        errors = np.hypot(own, _CUBE_DOUBT * openness)
    else:
        errors = _USUAL_DOUBT * openness * 2.0 ** nodes["level"]
    return np.where(nodes["is_known"], 0.0, policy.error_scale * errors)


def residual_spreads(nodes: Nodes) -> Numbers:
    """For each pair of nodes, return the root mean square difference between their residuals after the first roll.

    The last row and column compare a node with an exact value, whose residuals are zero.
    """
    residuals = np.vstack([nodes["residuals"], np.zeros(len(ROLL_CHANCE))])
    return np.asarray(np.sqrt((residuals[:, None] - residuals) ** 2 @ ROLL_CHANCE))


def _spreads(chances: NDArray[np.float32], prices: NDArray[np.float32]) -> Numbers:
    """Return the standard deviation of the payoff for each row of chances."""
    means = (chances * prices).sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt((chances * (prices - means) ** 2).sum(axis=1, dtype=np.float64)))
