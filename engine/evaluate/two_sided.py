"""The two-sided bear-off table: exact chances, and exact cubeful money equities, for up to seven checkers a side."""

import math
from functools import cache

from engine.evaluate.auxiliary import write_exact_auxiliary
from engine.evaluate.tables import WAYS, Table, cached_table, layout_number, layouts, plays_of
from engine.jit import inlined, kernel, routine
from engine.memory import Address, address, bytes_at, floats_at, ints_at
from engine.rules.movegen import THEIRS
from engine.rules.position import CHECKERS
from engine.simd import F32x4, F32x8, Vector, lane_numbers, load, permuted, select, splat, store

MOST_CHECKERS = 7
_LAYOUTS = math.comb(MOST_CHECKERS + 6, 6)
_ENTRY_BYTES = 16
"""The size of the table's entry for one position.

It holds four equities of the side on roll if it does not double now: without a cube, owning it, with a centred cube,
and with the opponent owning it.
"""


@cache
def two_sided_table() -> Table:
    def fill(table: Table) -> None:
        numbers, starts = plays_of(layouts(MOST_CHECKERS))
        _fill(address(table), address(numbers), address(starts))

    return cached_table("two-sided-1", (_LAYOUTS, _LAYOUTS, 4), fill)


@inlined
def has_few_checkers(board: Address) -> bool:
    """Whether the table holds this board, on which both sides must be home."""
    return bool(min(bytes_at(board)[0], bytes_at(board)[THEIRS]) >= CHECKERS - MOST_CHECKERS)


@inlined
def _entry(table: Address, mine: int, theirs: int) -> Address:
    return table + _ENTRY_BYTES * (_LAYOUTS * mine + theirs)


@routine
def look_up(table: Address, board: Address, out: Address, with_auxiliary: bool) -> None:
    """Write the chances of the side on roll, and if asked, the auxiliary outputs after them."""
    equity = floats_at(_entry(table, layout_number(board), layout_number(board + THEIRS)))
    win = (1.0 + equity[0]) / 2
    store(out, splat(F32x8, 0.0))
    floats_at(out)[0], floats_at(out)[3] = win, 1.0 - win
    if with_auxiliary:
        write_exact_auxiliary(win, equity[1], equity[2], equity[3], out + 32)


@inlined
def _with_cube_action(held: Vector) -> Vector:
    doubled = permuted(held, "3333") * 2.0
    doubled = select(doubled < 1.0, doubled, 1.0)
    has_access = (lane_numbers(F32x4) > 0.0) & (lane_numbers(F32x4) < 3.0)
    return select(has_access & (doubled > held), doubled, held)


@routine
def _fill_entry(table: Address, numbers: Address, starts: Address, mine: int, theirs: int) -> None:
    """Compute the table's four equities for one pair of layouts, which are the two sides' placings of their checkers.

    Each state of the cube gets its own best plays.
    """
    if mine == 0 or theirs == 0:
        store(_entry(table, mine, theirs), splat(F32x4, -1.0 if mine else 1.0))
        return
    mean, start = splat(F32x4, 0.0), ints_at(starts + 4 * 21 * mine)
    for roll in range(21):
        least = splat(F32x4, 1.0)
        for play in range(start[roll], start[roll + 1]):
            reply = _with_cube_action(load(F32x4, _entry(table, theirs, ints_at(numbers)[play])))
            least = select(reply < least, reply, least)
        mean -= least * WAYS[roll]
    store(_entry(table, mine, theirs), permuted(mean, "0321") / 36)


@kernel
def _fill(table: Address, numbers: Address, starts: Address) -> None:
    for higher in range(_LAYOUTS):
        for lower in range(higher):
            _fill_entry(table, numbers, starts, higher, lower)
        for lower in range(higher + 1):
            _fill_entry(table, numbers, starts, lower, higher)
