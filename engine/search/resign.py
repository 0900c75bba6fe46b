"""When to resign, and when to let the opponent."""

import numpy as np

from engine.evaluate.bearoff import bearoff_chances, bearoff_table
from engine.evaluate.met import MatchEquityTable
from engine.evaluate.outcomes import both_are_home, possible_outcomes
from engine.evaluate.payoffs import equity_of_points
from engine.jit import kernel
from engine.memory import Address, address, floats_at
from engine.rules.boards import to_boards
from engine.rules.stakes import Situation
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.policy import Evaluator
from engine.search.settings import SearchSettings

_NEGLIGIBLE = 1e-4
_MULTIPLE_BY_ONLY_OUTCOME = {1 << 3: 1, 1 << 4: 2, 1 << 5: 3}


def accepts_resignation(
    policy: Evaluator, met: MatchEquityTable, situation: Situation, on_roll: bool, multiple: int
) -> bool:
    """Whether the opponent's offer of `multiple` times the cube is worth as much as playing on.

    The situation is seen from our side. `on_roll` says whether we are on roll, and any dice belong to whoever is.
    """
    stakes = situation.stakes
    if situation.position.is_over:
        return multiple >= situation.position.flipped().loss_multiple
    view = situation if on_roll else Situation(situation.position.flipped(), stakes.flipped(), situation.dice)
    if view.dice:
        playing_on = PlaySearch(policy, view, SearchSettings(), met, 0, 0).verdict().best.equity
    else:
        playing_on = CubeSearch(policy, view, SearchSettings(), met, 0, 0).verdict().equity
    return (
        equity_of_points(stakes, met, multiple * stakes.cube) >= (playing_on if on_roll else -playing_on) - _NEGLIGIBLE
    )


def certain_loss(situation: Situation) -> int | None:
    """Return the multiple of the cube that the player on roll will lose whatever the dice, or None if that is not yet
    certain.
    """
    if situation.position.is_over:
        return None
    board, chances = to_boards([situation.position]), np.empty(8, np.float32)
    return _MULTIPLE_BY_ONLY_OUTCOME.get(_outcomes_left(address(bearoff_table()), address(board), address(chances)))


@kernel
def _outcomes_left(table: Address, board: Address, chances: Address) -> int:
    outcomes = possible_outcomes(board)
    if both_are_home(board):
        bearoff_chances(table, board, chances)
        for outcome in range(6):
            outcomes &= ~((floats_at(chances)[outcome] == 0.0) << outcome)
    return outcomes
