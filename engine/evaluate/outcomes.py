"""The six ways a game can end, for the side on roll, and which of them a position still allows.

Kernels hold chances as eight floats: win single, gammon, backgammon, lose single, gammon, backgammon, and two zeros.
"""

import numpy as np

from engine.jit import inlined, routine
from engine.memory import Address, bytes_at, highest_bit
from engine.rules.movegen import HOME, SIDE, THEIRS
from engine.simd import I8x32, I8x64, I16x32, Vector, bits, converted, lane_numbers, load, select, total

CHANCES_BYTES = 32
POINTS_WON = np.array([1, 2, 3, -1, -2, -3, 0, 0], np.float32)
_SINGLE, _GAMMON, _BACKGAMMON = 1, 2, 4
ANY_SINGLE, ANY_BACKGAMMON = _SINGLE * 0b1001, _BACKGAMMON * 0b1001
"""Masks for the result of `possible_outcomes`: a single game for either side, and a backgammon for either side."""


@inlined
def _rolls_to_pass(counts: Vector, point: int, extra_steps: int) -> tuple[int, int]:
    """Return bounds on the rolls needed to bring all checkers to this point or past it.

    The bounds allow for playing `extra_steps` more dice after the last checker has arrived.
    """
    distances = lane_numbers(I16x32) - point
    distances = select(distances > 0, distances, 0)
    sixes = total(counts * (((distances + 5) * 43) >> 8))  # 43 / 256 divides by 6
    # The worst roll is 2-1. A checker's last step can waste one of its pips, or half a pip when bearing off.
    half_pips = total(counts * select(distances > 0, distances * 2 + (2 if point else 1), 0)) + 12 * extra_steps
    return (sixes + extra_steps + 3) // 4, (half_pips + 5) // 6


@routine
def _possible_wins(winner: Address, loser: Address, head_start: int) -> int:
    """Return a mask of the ways in which `winner` can still win a race, from the fewest and most rolls that it can
    take.

    The side on roll has a head start of 1.
    """
    counts = converted(I16x32, load(I8x32, loser))
    held = bits(counts > 0)
    fastest, slowest = _rolls_to_pass(converted(I16x32, load(I8x32, winner)), 0, 0)
    fewest, most = fastest - head_start, slowest - head_start  # the number of rolls that the loser gets
    if fewest >= _rolls_to_pass(counts, 0, 0)[1]:
        return 0
    if held & 1:
        return _SINGLE
    soonest_off, latest_off = _rolls_to_pass(counts, 6, 1)
    soonest_out, latest_out = _rolls_to_pass(counts, 18, 0)
    return (
        _SINGLE * (most >= soonest_off)
        | _GAMMON * (fewest < latest_off and most >= soonest_out)
        | _BACKGAMMON * (fewest < latest_out)
    )


@inlined
def possible_outcomes(board: Address) -> int:
    """Return a mask with a bit for each outcome that may still happen. A finished game has exactly one."""
    held = bits(load(I8x64, board) > 0)
    mine, theirs = held & SIDE, held >> THEIRS
    if theirs == 1:
        return (_SINGLE if mine & 1 else _BACKGAMMON if mine >> 19 else _GAMMON) << 3
    if not is_race(board):
        return (_SINGLE if theirs & 1 else 7) | (_SINGLE if mine & 1 else 7) << 3
    return _possible_wins(board, board + THEIRS, 1) | _possible_wins(board + THEIRS, board, 0) << 3


@inlined
def is_over(board: Address) -> bool:
    """Whether the side that has just moved has won."""
    return bool(bytes_at(board)[THEIRS] == 15)


@inlined
def is_race(board: Address) -> bool:
    held = bits(load(I8x64, board) > 0)
    return bool(highest_bit(held & SIDE) + highest_bit(held >> THEIRS) <= 25)


@inlined
def both_are_home(board: Address) -> bool:
    return bool(bits(load(I8x64, board) > 0) & ~((HOME | 1) * (1 + (1 << THEIRS))) == 0)
