"""The luck of a roll: the equity after its best play, less the mean of that over all rolls.

The net alone judges every roll alike, with the cube and the score, so luck averages exactly zero.
"""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.payoffs import chances_at_stake
from engine.review.appraiser import Appraiser
from engine.rules.boards import results_of
from engine.rules.position import ROLLS, Dice
from engine.rules.stakes import Situation
from engine.rules.transcript import Transcript
from engine.search.lookahead import play_nodes

_THROWS = np.array([1 if high == low else 2 for high, low in ROLLS])
_IS_OPENING_ROLL = _THROWS == 2


def luck_of_roll(appraiser: Appraiser, situation: Situation, dice: Dice, is_opening: bool = False) -> float:
    """Return the luck of a roll for the roller, in normalised equity. Winning the opening roll is part of its luck."""
    equities = _equities(appraiser, situation)
    if is_opening:
        mean = (equities - _equities(appraiser, situation.flipped()))[_IS_OPENING_ROLL].mean() / 2
    else:
        mean = equities @ _THROWS / 36
    return float(equities[ROLLS.index((max(dice), min(dice)))] - mean)


def luck_of_match(appraiser: Appraiser, match: Transcript) -> float:
    """Return what the luck of all rolls added to the left player's chance to win the match. It is not for
    money play.
    """
    total = 0.0
    for action in (action for game in match.games for action in game.actions):
        if (dice := action.situation.dice) and not action.are_dice_inferred:
            won, lost = chances_at_stake(action.situation.stakes, appraiser.met)
            luck = luck_of_roll(appraiser, action.situation, dice, action.is_opening) * (won - lost) / 2
            total += -luck if action.seat else luck
    return total


def _equities(appraiser: Appraiser, situation: Situation) -> NDArray[np.float64]:
    results = [results_of(situation.position, roll)[0] for roll in ROLLS]
    nodes = play_nodes(np.concatenate(results), situation.stakes)
    appraiser.judge(situation, nodes)
    starts = np.cumsum([0, *map(len, results[:-1])])
    return np.asarray(np.maximum.reduceat(nodes["value"], starts), np.float64)
