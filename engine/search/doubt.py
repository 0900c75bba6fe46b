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
"""Of a net without an outlook; of the game's payoff."""
_CUBE_DOUBT = 0.003
"""Of the cube's formula, which a table of exact chances does not mend."""


def payoff_spreads(payoffs: Payoffs, nodes: Nodes) -> Numbers:
    """The standard deviation of what each node's game will pay, without a further double."""
    return _spreads(nodes["chances"], payoffs["prices"][nodes["level"], nodes["side"]])


def openness_of(spreads: Numbers) -> Numbers:
    """From 0 for a game that is decided to 1 for a usual one. The net's errors and a step's noise shrink with it."""
    return np.minimum(spreads / _USUAL_SPREAD, 1.0)


def doubts(policy: Evaluator, payoffs: Payoffs, nodes: Nodes) -> Numbers:
    """The net's own doubt of each node, at what its outcomes pay at this score and cube."""
    spreads = payoff_spreads(payoffs, nodes)
    openness = openness_of(spreads)
    if policy.has_outlook:
        own = np.exp(nodes["outlook"][:, DOUBT]) * spreads / (_spreads(nodes["chances"], POINTS_WON) + 1e-6)
        errors = np.hypot(own, _CUBE_DOUBT * openness)
    else:
        errors = _USUAL_DOUBT * openness * 2.0 ** nodes["level"]
    return np.where(nodes["is_known"], 0.0, policy.error_scale * errors)


def residual_spreads(nodes: Nodes) -> Numbers:
    """For each pair, how far apart their second residuals were. The last row and column are for an exact value."""
    residuals = np.vstack([nodes["residuals"], np.zeros(len(ROLL_CHANCE))])
    return np.asarray(np.sqrt((residuals[:, None] - residuals) ** 2 @ ROLL_CHANCE))


def _spreads(chances: NDArray[np.float32], prices: NDArray[np.float32]) -> Numbers:
    means = (chances * prices).sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt((chances * (prices - means) ** 2).sum(axis=1, dtype=np.float64)))
