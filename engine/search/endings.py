"""Solves short bear-offs exactly at a match score, with the cube.

The two-sided table holds only money equities, since every score would need a table of its own. So this module works
backwards from the end of the game, over the pairs of layouts that can still arise from the position in hand. A layout
is the placing of one side's checkers in its home board. One vector holds all states of the cube, and each state gets
its own best plays and cube actions.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.cubeful import PASS, ROLL, TAKE
from engine.evaluate.payoffs import Payoffs
from engine.evaluate.tables import WAYS, layout_number, layouts, plays_of
from engine.evaluate.two_sided import MOST_CHECKERS
from engine.jit import inlined, kernel
from engine.memory import Address, address, ints_at
from engine.rules.movegen import THEIRS
from engine.rules.position import CHECKERS
from engine.search.lookahead import Nodes
from engine.search.player import Nets, is_cut_off, player_at, player_for
from engine.simd import F32x16, Vector, load, permuted, select, splat, store

MOST_PAIRS = 250_000
"""The most pairs of layouts that are solved. It covers five checkers a side, and takes 32 MB and about 50 ms."""
FEW_PAIRS = 3_000
"""This many pairs take about as long to solve as the net takes, so they are solved even when there is no time to
search.
"""
_LANES = 16
"""The number of elements, or lanes, in a vector of equities.

Element 2 × cube level + owner holds that state of the cube, where the level counts the doubles from now on. Both
elements of level 0 hold the cube as it stands.
"""
_VECTOR_BYTES = 4 * _LANES
_TERMS_BYTES = 3 * _VECTOR_BYTES
"""The size of one side's *terms*: three vectors that say whether it may double, what a pass gives it, and what losing
the game costs it.
"""


def pairs_to_solve(nodes: Nodes) -> float:
    """Return how many pairs of layouts `solve` would go through. That is infinite for all but short bear-offs."""
    sides = nodes["board"].reshape(-1, THEIRS)
    if sides[:, 0].min() < CHECKERS - MOST_CHECKERS or sides[:, 7:].any():
        return math.inf
    mine, theirs = (_reachable(starts) for starts in _layouts_of(nodes))
    return len(mine) * len(theirs)


def solve(policy: Nets, payoffs: Payoffs, nodes: Nodes) -> bool:
    """Give the nodes (the positions being searched) their exact values.

    If the player is cut off first, this returns False and changes nothing.
    """
    starts = _layouts_of(nodes)
    reached = [_reachable(each) for each in starts]
    places = np.zeros((2, starts.max() + 1), np.int32)
    for side, numbers in enumerate(reached):
        places[side, numbers] = np.arange(len(numbers))
    terms = _terms(payoffs, int(nodes["owner"][0]))
    table = np.empty((len(reached[0]), len(reached[1]), 2, _LANES), np.float32)
    sides = [(address(numbers), len(numbers), address(places[side])) for side, numbers in enumerate(reached)]
    plays, firsts = map(address, _moves())
    if not _fill(player_for(policy).address, plays, firsts, address(terms), address(table), sides[0], sides[1]):
        return False
    for node, mine, theirs in zip(nodes, places[0, starts[0]], places[1, starts[1]], strict=True):
        side, level = int(node["side"]), int(node["level"])
        held, lane = table[mine, theirs, side], 2 * level + int(node["owner"]) if level else 0
        may_double, cash, _ = terms[side, :, lane]
        action, value, taken = ROLL, held[lane], held[2 * level + 3 - side]
        if may_double and mine and theirs and not node["holds"] and min(taken, cash) > value:
            action, value = PASS if taken > cash else TAKE, min(taken, cash)
        node["action"], node["value"] = action, -value if side else value
    nodes["is_known"], nodes["rolls"], nodes["residuals"] = True, nodes["rolls"].max(), 0.0
    return True


@cache
def _moves() -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return plays_of(layouts(MOST_CHECKERS))


def _layouts_of(nodes: Nodes) -> NDArray[np.int32]:
    """Return the number of each side's layout of checkers in each position being searched, in one row for side 0 and
    one for side 1.
    """
    boards = np.ascontiguousarray(nodes["board"])
    numbers = np.empty((len(nodes), 2), np.int32)
    _number_layouts(address(boards), numbers.size, address(numbers))
    return np.where(nodes["side"] == 0, numbers.T, numbers.T[::-1])


def _reachable(starts: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return the numbers of all layouts that can follow from these, in rising order. The first has all checkers off."""
    is_reached = np.zeros(starts.max() + 1, np.int32)
    is_reached[starts] = 1
    plays, firsts = map(address, _moves())
    _mark_reachable(plays, firsts, address(is_reached), len(is_reached))
    return np.flatnonzero(is_reached).astype(np.int32)


def _terms(payoffs: Payoffs, first_owner: int) -> NDArray[np.float32]:
    """Return for both sides and every state of the cube whether the side may double, what a pass gives it, and what
    losing the game costs it.

    The cube is taken as dead at the last cube level, since no short bear-off has seven doubles that matter.
    """
    levels, owners = np.divmod(np.arange(_LANES), 2)
    owners[:2] = first_owner
    terms = np.empty((2, 3, _LANES), np.float32)
    for side in range(2):
        own = payoffs[levels, side]
        terms[side] = own["may_double"] * (owners != 1 - side) * (levels < levels[-1]), own["cash"], own["prices"][:, 3]
    return terms


@kernel
def _number_layouts(sides: Address, count: int, out: Address) -> None:
    for index in range(count):
        ints_at(out)[index] = layout_number(sides + THEIRS * index)


@kernel
def _mark_reachable(numbers: Address, starts: Address, marks: Address, count: int) -> None:
    for layout in range(count - 1, 0, -1):
        if ints_at(marks)[layout]:
            for play in range(ints_at(starts)[21 * layout], ints_at(starts)[21 * layout + 21]):
                ints_at(marks)[ints_at(numbers)[play]] = 1


@inlined
def _with_cube_action(held: Vector, side: int, terms: Address) -> Vector:
    """Turn the equities of the side on roll if it does not double into those with its best cube action."""
    taken = permuted(held, "22446688aacceeee") if side else permuted(held, "33557799bbddffff")
    cash = load(F32x16, terms + _VECTOR_BYTES)
    doubled = select(taken < cash, taken, cash)
    return select((load(F32x16, terms) > 0.0) & (doubled > held), doubled, held)


@inlined
def _mean_over_rolls(
    numbers: Address, starts: Address, places: Address, replies: Address, stride: int, opponent: int, terms: Address
) -> Vector:
    """Return the mover's equities if it does not double: the mean, over the rolls, of the equities after its best play.

    The opponent's equities start at `replies`, one for each of the mover's layouts, and are `stride` bytes apart.
    """
    mean, start = splat(F32x16, 0.0), ints_at(starts)
    for roll in range(21):
        least = splat(F32x16, 1e9)
        for play in range(start[roll], start[roll + 1]):
            place = ints_at(places)[ints_at(numbers)[play]]
            reply = load(F32x16, replies + stride * place)
            if place:  # At place 0 the game is over, and it is too late to double.
                reply = _with_cube_action(reply, opponent, terms + _TERMS_BYTES * opponent)
            least = select(reply < least, reply, least)
        mean -= least * WAYS[roll]
    return mean / 36


@kernel
def _fill(
    player: Address,
    numbers: Address,
    starts: Address,
    terms: Address,
    table: Address,
    first_side: tuple[Address, int, Address],
    second_side: tuple[Address, int, Address],
) -> bool:
    """Write each side's equities when it is on roll and does not double now, for every pair of layouts.

    A side is given as its layouts, their count, and the place of each layout among them. This returns False if the
    player is cut off first.
    """
    (rows, row_count, row_places), (columns, column_count, column_places) = first_side, second_side
    entry_bytes = 2 * _VECTOR_BYTES
    row_bytes = entry_bytes * column_count
    for row in range(row_count):
        if is_cut_off(player_at(player)):
            return False
        for column in range(column_count):
            entry = table + row_bytes * row + entry_bytes * column
            if row == 0 or column == 0:  # One side has borne off, so whoever is on roll has lost.
                store(entry, load(F32x16, terms + 2 * _VECTOR_BYTES))
                store(entry + _VECTOR_BYTES, load(F32x16, terms + _TERMS_BYTES + 2 * _VECTOR_BYTES))
                continue
            plays, replies = starts + 4 * 21 * ints_at(rows)[row], table + entry_bytes * column + _VECTOR_BYTES
            store(entry, _mean_over_rolls(numbers, plays, row_places, replies, row_bytes, 1, terms))
            plays, replies = starts + 4 * 21 * ints_at(columns)[column], table + row_bytes * row
            second = _mean_over_rolls(numbers, plays, column_places, replies, entry_bytes, 0, terms)
            store(entry + _VECTOR_BYTES, second)
    return True
