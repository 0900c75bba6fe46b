"""A table of the exact chance of a backgammon in a race, where one side bears off while the other runs from its home.

The runner's checkers on its points 19 to 24 are numbered like the layouts of a bear-off. Without contact the two sides
share out the winner's six points, so only some pairs of layouts can occur. Layouts are ranked by their furthest
checker, and a winner's row then needs only the first so many of the runner's layouts. The table begins with each
layout's rank, and then with the offset at which each rank's row starts.
"""

import math
from functools import cache

import numpy as np

from engine.evaluate.tables import WAYS, Table, cached_table, layout_number, layouts, plays_of
from engine.jit import inlined, kernel, routine
from engine.memory import Address, address, floats_at, highest_bit, ints_at
from engine.rules.movegen import THEIRS
from engine.rules.position import CHECKERS
from engine.simd import I8x32, bits, load

_LAST_OUTSIDE = 18
_WITHIN = [math.comb(CHECKERS + points, points) for points in range(7)]
"""For each point, the number of layouts that have no checker beyond it."""
_LAYOUTS, _RANKS = _WITHIN[6], _WITHIN[5]
_HEAD = _LAYOUTS + _RANKS + 1
_ROW_LENGTHS = np.repeat([_RANKS, *_WITHIN[5:0:-1]], np.diff(_WITHIN[:6], prepend=0))


@cache
def backgammon_table() -> Table:
    def fill(table: Table) -> None:
        home = layouts(CHECKERS)
        by_rank = np.argsort(((home[:, 1:7] > 0) * np.arange(1, 7)).max(axis=1), kind="stable")
        head, ranks = table[:_HEAD].view(np.int32), np.argsort(by_rank).astype(np.int32)
        head[:_LAYOUTS], head[_LAYOUTS + 1 :] = ranks, np.cumsum(_ROW_LENGTHS)
        bearing_off, off_starts = plays_of(home[by_rank[:_RANKS]])
        running, run_starts = plays_of(layouts(CHECKERS, _LAST_OUTSIDE + 1)[by_rank[:_RANKS]], _LAST_OUTSIDE + 1)
        lists = ranks[bearing_off], off_starts, ranks[running], run_starts
        _fill(address(table), *map(address, lists))

    return cached_table("backgammons-1", (_HEAD + 2 * int(_ROW_LENGTHS.sum()),), fill)


@inlined
def _entry(table: Address, winner_rank: int, runner_rank: int) -> Address:
    """Return the address of two floats: the chance of a backgammon with the winner on roll, and with the runner on
    roll.
    """
    return table + 4 * _HEAD + 8 * int(ints_at(table)[_LAYOUTS + winner_rank] + runner_rank)


@routine
def correct_backgammon(table: Address, board: Address, chances: Address) -> None:
    """Put the exact chance of a backgammon into `chances`, and let the chance of a gammon make up the difference.

    The board must be a race in which a side that has borne off nothing is still in the other's home.
    """
    is_mine = highest_bit(bits(load(I8x32, board + THEIRS) > 0)) > _LAST_OUTSIDE
    winner, runner = (board, board + THEIRS) if is_mine else (board + THEIRS, board)
    rank = ints_at(table)
    entry = _entry(table, rank[layout_number(winner)], rank[layout_number(runner + _LAST_OUTSIDE)])
    exact, chance = floats_at(entry)[0 if is_mine else 1], floats_at(chances)
    backgammon = 2 if is_mine else 5
    chance[backgammon - 1] = max(chance[backgammon - 1] + chance[backgammon] - exact, 1e-20)
    chance[backgammon] = 0.0
    rest = chance[0] + chance[1] + chance[2] + chance[3] + chance[4] + chance[5]
    for outcome in range(6):
        chance[outcome] = chance[outcome] / rest * (1.0 - exact)
    chance[backgammon] = exact


@kernel
def _fill(table: Address, bearing_off: Address, off_starts: Address, running: Address, run_starts: Address) -> None:
    for runner in range(1, _RANKS):
        floats_at(_entry(table, 0, runner))[1] = 1.0
    for winner in range(1, _RANKS):
        off_start = ints_at(off_starts + 4 * 21 * winner)
        for runner in range(1, ints_at(table)[_LAYOUTS + winner + 1] - ints_at(table)[_LAYOUTS + winner]):
            run_start, on_roll, waiting = ints_at(run_starts + 4 * 21 * runner), 0.0, 0.0
            for roll in range(21):
                most, least = np.float32(0), np.float32(1)
                for play in range(off_start[roll], off_start[roll + 1]):
                    most = max(most, floats_at(_entry(table, ints_at(bearing_off)[play], runner))[1])
                for play in range(run_start[roll], run_start[roll + 1]):
                    least = min(least, floats_at(_entry(table, winner, ints_at(running)[play]))[0])
                on_roll, waiting = on_roll + WAYS[roll] * most, waiting + WAYS[roll] * least
            chance = floats_at(_entry(table, winner, runner))
            chance[0], chance[1] = on_roll / 36, waiting / 36
