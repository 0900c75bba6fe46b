"""A net's auxiliary outputs: how well each side can use the cube, and how large an error the net expects of itself.

A cube's efficiency is the share of a perfect cube's value that its owner gets. It depends on where the owner's cashing
point lies, and so on the score. There are therefore three efficiencies for each side, and `cube_value` blends them. The
eight floats are for the side on roll, if it does not double now:

- 0 to 2 are my cube's efficiency when I am far from cashing, at my cashing point, and far beyond it.
- 3 to 5 are the same for the opponent.
- 6, the *lean*, is how much a centred cube favours me, as a share of both sides' cube values.
- 7 is the logarithm of the expected error, the mean absolute error that the net expects in cubeless equity.
"""

import math

import numpy as np

from engine.evaluate.outcomes import is_race
from engine.jit import inlined, routine
from engine.memory import Address, floats_at
from engine.rules.movegen import THEIRS
from engine.simd import F32x8, I8x32, I16x32, converted, lane_numbers, load, select, splat, store, total

AUXILIARY_SIZE = 8
MINE, OPPONENTS, LEAN, LOG_ERROR = 0, 3, 6, 7
EXACT_LOG_ERROR = -20.0
"""This value in place of the expected error's logarithm marks chances that are exact."""
RECUBES = 4
"""The number of redoubles that are allowed for. Each further one moves a cashing point only a quarter as far as the one
before, so more would make no visible difference.
"""

_CONTACT_EFFICIENCY = 0.68
_USUAL_LOG_ERROR = math.log(0.02)
USUAL_AUXILIARY = np.array([*[_CONTACT_EFFICIENCY] * 6, 0.0, _USUAL_LOG_ERROR], np.float32)
_MONEY_CASHING_POINT = 0.8 - 0.05 * (-0.25) ** (RECUBES - 1)
_TINY = 1e-9


@inlined
def cube_value(chance: float, start: float, point: float, at_point: float, at_end: float) -> tuple[float, float, float]:
    """Return what a perfect cube adds for a side with this chance to win, split among the side's three efficiencies.

    It adds nothing up to the chance `start`. From there the value is linear up to `at_point` at the cashing point
    `point`, and from there to `at_end` at a sure win.
    """
    if chance <= point:
        value = at_point * max(chance - start, 0.0) / max(point - start, _TINY)
        near = (chance / max(point, _TINY)) ** 4
        return value * (1.0 - near), value * near, 0.0
    beyond = (chance - point) / (1.0 - point)
    value = at_point + (at_end - at_point) * beyond
    return 0.0, value * (1.0 - beyond), value * beyond


@inlined
def _money_cube_value(chance: float, start: float) -> float:
    far, near, beyond = cube_value(chance, start, _MONEY_CASHING_POINT, 2.0 - 2.0 * _MONEY_CASHING_POINT, 0.0)
    return far + near + beyond


@routine
def write_exact_auxiliary(win: float, owning: float, centred: float, not_owning: float, out: Address) -> None:
    """Write the auxiliary outputs that reproduce these exact money equities of a position without gammons.

    They are still a good guide at a match score.
    """
    dead, auxiliary = 2.0 * win - 1.0, floats_at(out)
    mine = min((owning - dead) / max(_money_cube_value(win, 0.0), _TINY), 2.0)
    theirs = min((dead - not_owning) / max(_money_cube_value(1.0 - win, 0.0), _TINY), 2.0)
    for index in range(3):
        auxiliary[MINE + index], auxiliary[OPPONENTS + index] = max(mine, 0.0), max(theirs, 0.0)
    take_point = 1.0 - _MONEY_CASHING_POINT
    my_value, their_value = _money_cube_value(win, take_point), _money_cube_value(1.0 - win, take_point)
    left = centred - dead - mine * my_value + theirs * their_value
    auxiliary[LEAN], auxiliary[LOG_ERROR] = (
        max(min(left / max(my_value + their_value, _TINY), 2.0), -2.0),
        EXACT_LOG_ERROR,
    )


@inlined
def race_length(side: Address) -> int:
    """Return a rough length of a side's race: its pips, plus two for each checker."""
    counts, points = converted(I16x32, load(I8x32, side)), lane_numbers(I16x32)
    return int(total(counts * select(points > 0, points + 2, 0)))


@routine
def write_guessed_auxiliary(board: Address, out: Address) -> None:
    """Write auxiliary outputs for a net that has learnt none.

    They use Janowski's single efficiency, which in a race falls to nothing on the last roll.
    """
    efficiency = _CONTACT_EFFICIENCY
    if is_race(board):
        mine, theirs = race_length(board), race_length(board + THEIRS)
        efficiency = max(min(max(0.53 + 0.00125 * mine, 0.6), 0.7, (min(mine, theirs + 5) - 8) / 24), 0.0)
    store(out, select(lane_numbers(F32x8) < LEAN, splat(F32x8, efficiency), load(F32x8, USUAL_AUXILIARY.ctypes.data)))
