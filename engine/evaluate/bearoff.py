"""The one-sided bear-off table: for up to 15 checkers on 6 points, the chance of needing each number of rolls.

It is exact for a player who minimises the mean number of rolls. A second distribution, of the rolls until the first
checker is off, gives gammons.
"""

import math
from functools import cache

from engine.evaluate.tables import WAYS, Table, cached_table, layout_number, layouts, plays_of
from engine.jit import inlined, kernel, routine
from engine.memory import Address, address, bytes_at, floats_at, ints_at
from engine.rules.movegen import BOARD_BYTES, THEIRS
from engine.rules.position import CHECKERS
from engine.simd import F32x8, F32x32, lane_numbers, load, store, total

POSITIONS = math.comb(21, 6)
_MOST_ROLLS = 32
# A row holds floats: the chances of needing exactly 0 to 31 rolls to bear off, and then of needing 0 to 7 rolls to bear
# off the first checker.
_FIRST_OFF = 4 * _MOST_ROLLS
_ROW_BYTES = _FIRST_OFF + 4 * 8


@cache
def bearoff_table() -> Table:
    def fill(table: Table) -> None:
        boards = layouts(CHECKERS)
        numbers, starts = plays_of(boards)
        _fill(address(table), address(boards), address(numbers), address(starts))

    return cached_table("bearoff-1", (POSITIONS, _ROW_BYTES // 4), fill)


@inlined
def row_of(table: Address, side: Address) -> Address:
    """Return the address of the table's row for a side that has all its checkers home."""
    return table + _ROW_BYTES * layout_number(side)


@inlined
def mean_rolls(row: Address) -> float:
    return float(total(load(F32x32, row) * lane_numbers(F32x32)))


@inlined
def _mean_rolls_to_first_off(row: Address) -> float:
    return float(total(load(F32x8, row + _FIRST_OFF) * lane_numbers(F32x8)))


@inlined
def _sooner(first: Address, second: Address, head_start: int, rolls: int) -> float:
    """Return the chance that the first distribution takes fewer rolls than the second, or with a head start of 1, no
    more.
    """
    chance = done = 0.0
    for needed in range(1, rolls):
        done += floats_at(first)[needed - 1 + head_start]
        chance += done * floats_at(second)[needed]
    return chance


@routine
def bearoff_chances(table: Address, board: Address, out: Address) -> None:
    """Write the chances of the six outcomes for a board on which both sides are home."""
    mine, theirs = row_of(table, board), row_of(table, board + THEIRS)
    win, lose = _sooner(mine, theirs, 1, _MOST_ROLLS), _sooner(theirs, mine, 0, _MOST_ROLLS)
    win_gammon, lose_gammon = _sooner(mine, theirs + _FIRST_OFF, 1, 8), _sooner(theirs, mine + _FIRST_OFF, 0, 8)
    chance, whole = floats_at(out), win + lose
    chance[0], chance[1], chance[2] = max(win - win_gammon, 0.0) / whole, win_gammon / whole, 0.0
    chance[3], chance[4], chance[5] = max(lose - lose_gammon, 0.0) / whole, lose_gammon / whole, 0.0
    chance[6] = chance[7] = 0.0


@kernel
def _fill(table: Address, boards: Address, numbers: Address, starts: Address) -> None:
    floats_at(table)[0] = floats_at(table + _FIRST_OFF)[0] = 1.0
    for number in range(1, POSITIONS):
        row, start = table + _ROW_BYTES * number, ints_at(starts + 4 * 21 * number)
        for roll in range(21):
            fastest = soonest_off = table + _ROW_BYTES * ints_at(numbers)[start[roll]]
            for play in range(start[roll] + 1, start[roll + 1]):
                after = table + _ROW_BYTES * ints_at(numbers)[play]
                if mean_rolls(after) < mean_rolls(fastest):
                    fastest = after
                if _mean_rolls_to_first_off(after) < _mean_rolls_to_first_off(soonest_off):
                    soonest_off = after
            for rolls in range(1, _MOST_ROLLS):
                floats_at(row)[rolls] += WAYS[roll] * floats_at(fastest)[rolls - 1]
            for rolls in range(1, 8):
                floats_at(row + _FIRST_OFF)[rolls] += WAYS[roll] * floats_at(soonest_off + _FIRST_OFF)[rolls - 1]
        has_one_off = bytes_at(boards + BOARD_BYTES * number)[0] > 0
        store(row, load(F32x32, row) / 36)
        store(row + _FIRST_OFF, load(F32x8, row + _FIRST_OFF) * (not has_one_off) / 36)
        floats_at(row + _FIRST_OFF)[0] = has_one_off
