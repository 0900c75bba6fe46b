"""The one-sided bear-off table: for up to 15 checkers on 6 points, the chance of needing each number of rolls.

It is exact for a player who minimises the mean number of rolls. A second distribution, of the rolls until the first
checker is off, gives gammons.
"""

import math
import os
from functools import cache

import numpy as np
from numpy.typing import NDArray

from engine.jit import cache_folder, inlined, kernel, routine
from engine.memory import Address, address, aligned, bytes_at, floats_at
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, STEP_LIST_BYTES, THEIRS, generate
from engine.simd import F32x8, F32x32, lane_numbers, load, store, total

POSITIONS = math.comb(21, 6)
_MOST_ROLLS = 32
# A row holds floats: the chance of needing exactly 0..31 rolls, then the same until the first checker is off, 0..7.
_FIRST_OFF = 4 * _MOST_ROLLS
_ROW_BYTES = _FIRST_OFF + 4 * 8
_BINOMIALS = np.array([[math.comb(n, k) for k in range(8)] for n in range(22)], np.int32)


@cache
def bearoff_table() -> NDArray[np.float32]:
    """Built once, in about a second, and then mapped from the kernels' cache."""
    path = cache_folder("evaluate") / "bearoff-1.npy"
    shape = (POSITIONS, _ROW_BYTES // 4)
    try:
        table: NDArray[np.float32] = np.load(path, mmap_mode="r")
        if table.shape == shape and table.dtype == np.float32:
            return table
    except (OSError, ValueError, EOFError):
        pass
    table = aligned(shape, np.float32)
    boards, steps = aligned((MAX_PLAYS + 1, BOARD_BYTES), np.int8), aligned(STEP_LIST_BYTES, np.int8)
    _fill(address(table), address(boards), address(steps))
    draft = path.with_suffix(f".{os.getpid()}.npy")
    try:
        np.save(draft, table)
        draft.replace(path)
    except OSError:  # a full disk only means building it again next time
        draft.unlink(missing_ok=True)
    return table


@inlined
def row_of(table: Address, side: Address) -> Address:
    """For a side with all its checkers home. Every play leads to an earlier row."""
    count = bytes_at(side)
    index = checkers = 0
    for rank in range(1, 7):
        checkers += count[7 - rank]
        index += _BINOMIALS[checkers + rank - 1, rank]
    return table + _ROW_BYTES * index


@inlined
def mean_rolls(row: Address) -> float:
    return float(total(load(F32x32, row) * lane_numbers(F32x32)))


@inlined
def _mean_rolls_to_first_off(row: Address) -> float:
    return float(total(load(F32x8, row + _FIRST_OFF) * lane_numbers(F32x8)))


@inlined
def _sooner(first: Address, second: Address, head_start: int, rolls: int) -> float:
    """The chance that one distribution takes fewer rolls than another; with a head start of 1, no more."""
    chance = done = 0.0
    for needed in range(1, rolls):
        done += floats_at(first)[needed - 1 + head_start]
        chance += done * floats_at(second)[needed]
    return chance


@routine
def bearoff_chances(table: Address, board: Address, out: Address) -> None:
    """The six outcomes when both sides are home."""
    mine, theirs = row_of(table, board), row_of(table, board + THEIRS)
    win, lose = _sooner(mine, theirs, 1, _MOST_ROLLS), _sooner(theirs, mine, 0, _MOST_ROLLS)
    win_gammon, lose_gammon = _sooner(mine, theirs + _FIRST_OFF, 1, 8), _sooner(theirs, mine + _FIRST_OFF, 0, 8)
    chance, whole = floats_at(out), win + lose
    chance[0], chance[1], chance[2] = max(win - win_gammon, 0.0) / whole, win_gammon / whole, 0.0
    chance[3], chance[4], chance[5] = max(lose - lose_gammon, 0.0) / whole, lose_gammon / whole, 0.0
    chance[6] = chance[7] = 0.0


@routine
def _fill_row(table: Address, board: Address, results: Address, steps: Address) -> None:
    row = row_of(table, board)
    for high in range(1, 7):
        for low in range(1, high + 1):
            fastest = soonest_off = table
            for index in range(generate(board, high, low, results, steps)):
                after = row_of(table, results + BOARD_BYTES * index + THEIRS)
                if index == 0 or mean_rolls(after) < mean_rolls(fastest):
                    fastest = after
                if index == 0 or _mean_rolls_to_first_off(after) < _mean_rolls_to_first_off(soonest_off):
                    soonest_off = after
            ways = 1 if high == low else 2
            for rolls in range(1, _MOST_ROLLS):
                floats_at(row)[rolls] += ways * floats_at(fastest)[rolls - 1]
            for rolls in range(1, 8):
                floats_at(row + _FIRST_OFF)[rolls] += ways * floats_at(soonest_off + _FIRST_OFF)[rolls - 1]
    store(row, load(F32x32, row) / 36)
    store(row + _FIRST_OFF, load(F32x8, row + _FIRST_OFF) * (bytes_at(board)[0] == 0) / 36)
    floats_at(row + _FIRST_OFF)[0] = bytes_at(board)[0] > 0


@kernel
def _fill(table: Address, boards: Address, steps: Address) -> None:
    count = bytes_at(boards)
    floats_at(table)[0] = floats_at(table + _FIRST_OFF)[0] = 1.0
    for index in range(1, POSITIONS):
        rest, outer = index, 15
        for rank in range(6, 0, -1):  # undo `row_of`
            checkers = outer
            while _BINOMIALS[checkers + rank - 1, rank] > rest:
                checkers -= 1
            rest -= _BINOMIALS[checkers + rank - 1, rank]
            count[6 - rank], outer = outer - checkers, checkers
        count[6] = outer
        _fill_row(table, boards, boards + BOARD_BYTES, steps)
