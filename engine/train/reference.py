"""Rollouts to grade players by: every play gets trials, and no prior value counts."""

import math

import numpy as np

from engine.evaluate.cubeful import CENTRED, payoffs_for
from engine.evaluate.met import shipped_met
from engine.memory import address
from engine.rules.boards import Boards
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from engine.search.player import player_for
from engine.search.policy import Policy
from engine.search.race import Race
from engine.search.rollout import Batch, run_batch
from engine.search.trials import LOOK_AHEAD_ROLLS, NODE, judge, look_ahead

_DEPTH = 10
_BLOCKS = (range(12), range(12, 36), *(range(first, first + 36) for first in range(36, 360, 36)))
"""After each block of trials, the plays that are clearly worse than the best have had enough."""
_CONFIDENCE = 0.99
_SPREAD = 0.057
"""Of the difference between two plays in one trial: 0.02 for each roll after look-ahead."""


def roll_out_all(policy: Policy, results: Boards, seed: int) -> list[float]:
    """The mover's cubeless money equity for each result of one roll."""
    player, payoffs = player_for(policy).address, payoffs_for(Situation(OPENING), shipped_met(), cubeless=True)
    nodes = np.zeros(len(results), NODE)
    nodes["board"], nodes["side"], nodes["owner"] = results, 1, CENTRED
    judge(player, address(payoffs), address(nodes), len(nodes))
    for index in range(len(nodes)):
        look_ahead(player, address(payoffs), address(nodes) + NODE.itemsize * index, LOOK_AHEAD_ROLLS)
    race = Race(nodes["value"].tolist(), [math.inf] * len(nodes), _SPREAD, _CONFIDENCE, indifference=0.0)
    for number, trials in enumerate(_BLOCKS):
        alive = race.alive
        batch = Batch(number, tuple(alive), nodes[alive].tobytes(), payoffs.tobytes(), seed, trials, _DEPTH, True, 1.0)
        race.add(alive, run_batch(policy, batch, math.inf).values)
        race.prune()
        if len(race.alive) == 1:
            break
    return [race.value(index) for index in range(len(nodes))]
