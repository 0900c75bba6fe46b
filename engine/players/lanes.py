"""The kernels that run before and after each call of a user's function, each over many games at once.

A *lane* is one game in progress. Its plays are listed here, the function values the results of all lanes in one call,
and each lane's best play is then made here. Values are side 0's, in the units of `engine.evaluate.payoffs`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import AUXILIARY_SIZE, EXACT_LOG_ERROR, LOG_ERROR, write_guessed_auxiliary
from engine.evaluate.cubeful import ROLL, best_action, double_take, equity, no_double
from engine.evaluate.outcomes import CHANCES_BYTES, is_over, possible_outcomes
from engine.evaluate.payoffs import can_double, payoff_at, prices_at
from engine.jit import inlined, kernel
from engine.memory import Address, bytes_at, count_bits, floats_at, ints_at, record_viewer
from engine.rules.movegen import BOARD_BYTES, THEIRS, generate
from engine.rules.position import BAR
from engine.search.player import HIGH_DIE, LOW_DIE, ROLL_CHANCE, stratified_roll
from engine.simd import I8x32, I8x64, load, store

LANE = np.dtype(
    [
        ("board", "i1", BOARD_BYTES),
        ("chances", "f4", 8),  # the chances of the side on roll
        ("auxiliary", "f4", AUXILIARY_SIZE),
        ("side", "i4"),  # the side that is on roll
        ("level", "i4"),  # the cube level: how often the cube has been turned since the decision
        ("owner", "i4"),
        ("holds", "i4"),  # if set, the side on roll may not double before this roll
        ("roll", "i4"),  # the index of the roll that is to be played, or that led here
        ("is_known", "i4"),  # whether only one outcome is still possible
        ("action", "i8"),  # the cube action that `value_lanes` chose
        ("value", "f8"),  # the value that `value_lanes` found
        ("trial", "i8"),  # the number of the lane's trial, which decides its dice
        ("place", "i8"),  # the index at which the lane's result belongs
    ],
    align=True,
)
Lanes = NDArray[np.void]
SHOWN_BYTES = 2 * BAR
"""The size of a board as the function sees it."""

_LANE_BYTES, _lane_at = LANE.itemsize, record_viewer(LANE)
_number_at = record_viewer(np.dtype([("value", "f8")]))
_LEAST_CHANCE = 1e-30
"""Every outcome that is still possible gets at least this chance, even if the function gives it none."""


@kernel
def roll_dice(lanes: Address, count: int, seed: int, step: int) -> None:
    """Give each lane (a game in progress) the dice for roll number `step` of its trial.

    A trial gets the same dice here as in `engine.search.trials`.
    """
    for start in range(lanes, lanes + _LANE_BYTES * count, _LANE_BYTES):
        _lane_at(start).roll = stratified_roll(seed, _lane_at(start).trial, step)


@kernel
def list_results(lanes: Address, count: int, enough: int, results: Address, ends: Address, steps: Address) -> int:
    """Write the boards that the roll of each lane (a game in progress) can lead to, and in `ends` the index at which
    each lane's boards end.

    It returns the number of lanes done. It stops once there are `enough` boards, so there must be room for one more
    lane's beyond that.
    """
    listed = 0
    for index in range(count):
        start = lanes + _LANE_BYTES * index
        roll = _lane_at(start).roll
        listed += generate(start, HIGH_DIE[roll], LOW_DIE[roll], results + BOARD_BYTES * listed, steps)
        ints_at(ends)[index] = listed
        if listed >= enough:
            return index + 1
    return count


@kernel
def show(boards: Address, count: int, out: Address) -> int:
    """Write the unfinished boards as the function sees them, and return their number. `out` needs room for one more."""
    shown = 0
    for board in range(boards, boards + BOARD_BYTES * count, BOARD_BYTES):
        if not is_over(board):
            store(out + SHOWN_BYTES * shown, load(I8x32, board + 1))
            for point in range(BAR):
                bytes_at(out)[SHOWN_BYTES * shown + BAR + point] = bytes_at(board)[THEIRS + 1 + point]
            shown += 1
    return shown


@inlined
def _weight(chances: Address, outcomes: int, outcome: int) -> float:
    """Return the function's chance of an outcome, or 0 if it cannot happen.

    Without `chances`, every outcome that can happen gets 1.
    """
    if not outcomes >> outcome & 1:
        return 0.0
    return float(max(_number_at(chances + 8 * outcome).value, _LEAST_CHANCE)) if chances else 1.0


@inlined
def _worth_to_mover(board: Address, chances: Address, prices: Address) -> float:
    """Return the cubeless value of a play, from the chances of the opponent, who is on roll on this board."""
    outcomes, total, worth = possible_outcomes(board), 0.0, 0.0
    for outcome in range(6):
        weight = _weight(chances, outcomes, outcome)
        total += weight
        worth += weight * floats_at(prices)[(outcome + 3) % 6]
    return worth / total


@inlined
def _set_board(lane: Address, board: Address, chances: Address) -> None:
    store(lane, load(I8x64, board))
    outcomes, total = possible_outcomes(board), 0.0
    for outcome in range(6):
        total += _weight(chances, outcomes, outcome)
    for outcome in range(6):
        floats_at(lane + BOARD_BYTES)[outcome] = _weight(chances, outcomes, outcome) / total
    auxiliary = lane + BOARD_BYTES + CHANCES_BYTES
    write_guessed_auxiliary(board, auxiliary)
    _lane_at(lane).is_known = count_bits(outcomes) == 1
    if _lane_at(lane).is_known:
        floats_at(auxiliary)[LOG_ERROR] = EXACT_LOG_ERROR


@kernel
def set_chances(lanes: Address, count: int, chances: Address) -> None:
    """Store the chances of the side on roll in each lane, which is a game in progress.

    `chances` has a row of six for each lane whose game is not over.
    """
    for lane in range(lanes, lanes + _LANE_BYTES * count, _LANE_BYTES):
        _set_board(lane, lane, 0 if is_over(lane) else chances)
        chances += 0 if is_over(lane) else 6 * 8


@kernel
def make_best_plays(
    payoffs: Address, lanes: Address, count: int, results: Address, ends: Address, answers: Address, are_chances: bool
) -> None:
    """Make the best play in each lane, which is a game in progress.

    `answers` are what the function returned for the boards that `show` wrote.
    """
    first = 0
    for index in range(count):
        start = lanes + _LANE_BYTES * index
        lane = _lane_at(start)
        level, side = lane.level + 0, lane.side + 0
        # Under the Jacoby rule gammons will count once the cube is turned, so the prices count them now.
        is_jacoby = floats_at(prices_at(payoffs, level, side))[1] == 1.0 and payoff_at(payoffs, level, side).is_money
        prices = prices_at(payoffs, level + is_jacoby, side)
        best, best_chances, highest = results + BOARD_BYTES * first, 0, -math.inf
        has_won = False
        for board in range(best, results + BOARD_BYTES * ints_at(ends)[index], BOARD_BYTES):
            if is_over(board):
                chances, worth = 0, _worth_to_mover(board, 0, prices)
                is_better, has_won = worth > highest or not (has_won or are_chances), True
            elif are_chances:
                chances, worth = answers, _worth_to_mover(board, answers, prices)
                is_better, answers = worth > highest, answers + 6 * 8
            else:
                chances, worth = 0, -_number_at(answers).value
                is_better, answers = worth > highest and not has_won, answers + 8
            if is_better:
                best, best_chances, highest = board, chances, worth
        _set_board(start, best, best_chances)
        lane.side, lane.holds, first = 1 - side, 0, ints_at(ends)[index] + 0


@kernel
def value_lanes(payoffs: Address, lanes: Address, count: int, replies: Address) -> None:
    """Give each lane (a game in progress) its best cube action and its value.

    They come from the lane's own chances or, if `replies` is given, from the 21 lanes that its rolls lead to.
    """
    for index in range(count):
        start = lanes + _LANE_BYTES * index
        lane = _lane_at(start)
        level, side, owner = lane.level + 0, lane.side + 0, lane.owner + 0
        may_double = lane.holds == 0 and can_double(payoffs, level, side, owner) and not is_over(start)
        held = taken = 0.0
        if replies:
            for roll in range(21):
                reply = replies + _LANE_BYTES * (21 * index + roll)
                held -= ROLL_CHANCE[roll] * equity(payoffs, level, 1 - side, owner, reply)
                if may_double:
                    taken -= ROLL_CHANCE[roll] * equity(payoffs, level + 1, 1 - side, 1 - side, reply)
        else:
            held = no_double(payoffs, level, side, owner, start)
            taken = double_take(payoffs, level, side, start) if may_double else 0.0
        lane.action, value = best_action(payoffs, level, side, held, taken) if may_double else (ROLL, held)
        lane.value = (1 - 2 * side) * value


@kernel
def cube_action(payoffs: Address, level: int, side: int, owner: int, held: float, taken: float) -> tuple[int, float]:
    """Return the best cube action of the side on roll and its equity, given its equities for no double and
    for a take.
    """
    return best_action(payoffs, level, side, held, taken) if can_double(payoffs, level, side, owner) else (ROLL, held)
