"""Works out what an error in each of a net's outputs would cost in real play, with the cube and at a match score.

The net gives cubeless chances and cube efficiencies, but plays are chosen by the equity that the cube formula makes of
them. The *price* of an output is the slope of that equity with respect to the output, at the position's label.
"""

from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import AUXILIARY_SIZE, LOG_ERROR, USUAL_AUXILIARY
from engine.evaluate.cubeful import equity
from engine.evaluate.inputs import Floats
from engine.evaluate.net import OUTCOMES
from engine.evaluate.outcomes import CHANCES_BYTES, POINTS_WON
from engine.jit import kernel
from engine.memory import Address, address, floats_at, ints_at, record_viewer
from engine.rules.movegen import BOARD_BYTES
from engine.rules.stakes import Owner, Stakes
from engine.simd import F32x8, lane_numbers, load, select, splat, store
from engine.train.cube_labels import CUBE_STATE_BYTES, states_of
from engine.train.labels import Labels

_ROW = np.dtype(
    [
        ("board", "i1", BOARD_BYTES),  # a row begins like a reply: a board, and then the net's outputs
        ("chances", "f4", 8),
        ("auxiliary", "f4", AUXILIARY_SIZE),
        ("state", "i8"),  # the index of the score and cube at which it is priced, or _NO_CUBE
    ]
)
_row_at, _ROW_BYTES = record_viewer(_ROW), _ROW.itemsize
_NO_CUBE = -1
_OUTPUTS = OUTCOMES + AUXILIARY_SIZE
_STEP = 0.02
"""How far an output is moved to find its price. The step is long enough to smooth the corners of the cube formula."""
_LONGEST_MATCH = 7


@cache
def _real_states() -> NDArray[np.void]:
    """Return scores and cubes in about the shares in which they occur. A little under half are money play."""
    cubes = [(1, Owner.CENTRED)] * 3 + [(2, Owner.MINE), (2, Owner.THEIRS)]
    scores, last = range(_LONGEST_MATCH - 1), _LONGEST_MATCH - 1
    stakes = [Stakes(_LONGEST_MATCH, mine, theirs, *cube) for mine, theirs, cube in product(scores, scores, cubes)]
    for score in scores:
        stakes += [Stakes(_LONGEST_MATCH, *pair, is_crawford=True) for pair in ((score, last), (last, score))] * 2
    stakes += [Stakes(1)] * 12 + [Stakes(cube=cube, owner=owner) for cube, owner in cubes] * 28
    return states_of(stakes + [Stakes(jacoby=True)] * 40)


def priced(labels: Labels, share: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return each label's equity, and the price of each of the net's outputs there.

    This share of the pairs are valued at a random score and cube, and the rest for money without a cube. A chance's
    price is that of moving towards its outcome from all the others, so the prices of the chances average to zero.
    """
    rows = np.zeros(len(labels.boards), _ROW)
    rows["board"], rows["chances"][:, :OUTCOMES] = labels.boards, np.maximum(labels.chances, 0)
    equities: Floats = rows["chances"] @ POINTS_WON
    prices = np.zeros((len(rows), _OUTPUTS), np.float32)
    prices[:, :OUTCOMES] = POINTS_WON[:OUTCOMES] - equities[:, None]
    if share:
        rows["auxiliary"] = np.where(labels.cube[:, 1].any(axis=1, keepdims=True), labels.cube[:, 0], USUAL_AUXILIARY)
        is_labelled = np.asarray(labels.chances.reshape(-1, 2, OUTCOMES).any(axis=2)).min(axis=1)
        is_cubeful = is_labelled & (rng.random(len(is_labelled)) < share)
        drawn = rng.integers(len(_real_states()), size=len(is_cubeful))
        rows["state"] = np.repeat(np.where(is_cubeful, drawn, _NO_CUBE), 2)
        _price_with_cube(address(rows), len(rows), address(_real_states()), address(equities), address(prices))
    return equities, prices


@kernel
def _price_with_cube(rows: Address, count: int, states: Address, equities: Address, prices: Address) -> None:
    """Overwrite the equity and the prices of each row that names one of the `states` of the cube."""
    for index in range(count):
        row = rows + _ROW_BYTES * index
        if _row_at(row).state == _NO_CUBE:
            continue
        state = states + CUBE_STATE_BYTES * _row_at(row).state
        owner, payoffs = ints_at(state)[0] + 0, state + 4
        chances, auxiliary = load(F32x8, row + BOARD_BYTES), floats_at(row + BOARD_BYTES + CHANCES_BYTES)
        value, price = equity(payoffs, 0, 0, owner, row), floats_at(prices + 4 * _OUTPUTS * index)
        floats_at(equities)[index] = value
        for output in range(LOG_ERROR):
            auxiliary[output] += _STEP
            price[OUTCOMES + output] = (equity(payoffs, 0, 0, owner, row) - value) / _STEP
            auxiliary[output] -= _STEP
        for outcome in range(OUTCOMES):
            towards = select(lane_numbers(F32x8) == outcome, splat(F32x8, _STEP), 0.0)
            store(row + BOARD_BYTES, chances * (1 - _STEP) + towards)
            price[outcome] = (equity(payoffs, 0, 0, owner, row) - value) / _STEP
