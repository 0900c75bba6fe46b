"""Equity with the cube, from cubeless chances.

It follows Janowski: a blend of the equity with a dead cube and with a perfectly efficient one. Money and matches differ
only in their payoffs. Side 0 is on roll where the search starts; level n is that cube doubled n times. All values are
in that first decision's units, and what one side gains the other loses.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.met import MatchEquityTable
from engine.evaluate.outcomes import is_over, is_race
from engine.jit import inlined, routine
from engine.memory import Address, Record, floats_at, record_viewer
from engine.rules.movegen import BOARD_BYTES, THEIRS
from engine.rules.stakes import Owner, Situation, Stakes
from engine.simd import F32x8, I8x32, I16x32, converted, lane_numbers, load, select, total

LEVELS = 10
CENTRED = 2
"""An owner, beside sides 0 and 1."""

PAYOFF = np.dtype(
    [
        ("prices", "f4", 8),  # of the six outcomes
        ("cash", "f4"),  # of a double that is passed
        ("may_double", "i4"),  # if it has access to the cube, and something to gain
        ("must_double", "i4"),  # it has nothing to lose
        ("may_beaver", "i4"),
        ("is_money", "i4"),
    ]
)
Payoffs = NDArray[np.void]
"""By level, then side."""

_PAYOFF_BYTES = PAYOFF.itemsize
_payoff_at = record_viewer(PAYOFF)
_RECUBES = 4
"""Each further recube moves a take point a quarter as far as the one before, so more would not show."""
_CONTACT_EFFICIENCY = 0.68


def owner_of(stakes: Stakes) -> int:
    return {Owner.MINE: 0, Owner.THEIRS: 1, Owner.CENTRED: CENTRED}[stakes.owner]


def payoffs_for(situation: Situation, met: MatchEquityTable, cubeless: bool) -> Payoffs:
    """With side 0 on roll in this situation."""
    position, multiples = situation.position, (1, 1)
    if situation.stakes.pass_by_position:
        # The prices stay those of this position for a whole search. Only the doubler in a cube decision counts on a
        # backgammon: by any later double the back checkers have mostly left.
        multiples = (min(position.flipped().loss_multiple, 2 if situation.dice else 3), min(position.loss_multiple, 2))
    return _payoffs(situation.stakes, met, cubeless, multiples)


@lru_cache(maxsize=256)
def _payoffs(stakes: Stakes, met: MatchEquityTable, cubeless: bool, pass_multiples: tuple[int, int]) -> Payoffs:
    """`pass_multiples` are what a pass gives to side 0 and to side 1, in cubes."""
    payoffs = np.zeros((LEVELS, 2), PAYOFF)
    is_jacoby = stakes.jacoby and not stakes.length and stakes.owner is Owner.CENTRED and not cubeless
    for level in range(LEVELS):
        cube = stakes.cube << level
        for side, sign in enumerate((1, -1)):
            payoff = payoffs[level, side]
            multiples = (1, 1, 1, -1, -1, -1) if is_jacoby and level == 0 else (1, 2, 3, -1, -2, -3)
            payoff["prices"][:6] = [sign * equity_of_points(stakes, met, sign * cube * times) for times in multiples]
            payoff["cash"] = sign * equity_of_points(stakes, met, sign * cube * pass_multiples[side])
            is_live = not cubeless and not stakes.is_crawford and level < LEVELS - 2
            payoff["may_double"] = is_live and (not stakes.length or stakes.away[side] > cube)
            payoff["must_double"] = payoff["may_double"] and stakes.length and stakes.away[1 - side] <= cube
            payoff["may_beaver"] = stakes.beavers and not stakes.length
            payoff["is_money"] = not stakes.length
    payoffs.flags.writeable = False
    return payoffs


def equity_of_points(stakes: Stakes, met: MatchEquityTable, points: int) -> float:
    """Of ending this game with these points, negative if lost; a single game at the present cube is 1."""
    if not stakes.length:
        return points / stakes.cube
    mine, theirs = stakes.away

    def chance(won: int) -> float:
        return met.chance(mine - max(won, 0), theirs + min(won, 0), post_crawford=1 in stakes.away)

    win, lose = chance(stakes.cube), chance(-stakes.cube)
    return (2 * chance(points) - win - lose) / (win - lose) if win > lose else points / stakes.cube


@inlined
def payoff_at(payoffs: Address, level: int, side: int) -> Record:
    return _payoff_at(payoffs + _PAYOFF_BYTES * (2 * level + side))


@inlined
def prices_at(payoffs: Address, level: int, side: int) -> Address:
    return payoffs + _PAYOFF_BYTES * (2 * level + side)


@inlined
def can_double(payoffs: Address, level: int, side: int, owner: int) -> bool:
    return bool(owner != 1 - side and payoff_at(payoffs, level, side).may_double != 0)


@inlined
def _race_length(side: Address) -> int:
    """Pips, and two for each checker."""
    counts, points = converted(I16x32, load(I8x32, side)), lane_numbers(I16x32)
    return int(total(counts * select(points > 0, points + 2, 0)))


@routine
def _efficiency(board: Address) -> float:
    """The share of a perfect cube's value that a real one has. It falls to nothing on the last roll."""
    if not is_race(board):
        return _CONTACT_EFFICIENCY
    mine, theirs = _race_length(board), _race_length(board + THEIRS)
    return max(min(max(0.53 + 0.00125 * mine, 0.6), 0.7, (min(mine, theirs + 5) - 8) / 24), 0.0)


@inlined
def _stakes_at(payoffs: Address, level: int, side: int, chances: Address) -> tuple[float, float]:
    """The mean payoff of a win, and of a loss."""
    price, chance = floats_at(prices_at(payoffs, level, side)), floats_at(chances)
    wins, losses = chance[0] + 1e-9, chance[3] + 1e-9
    return (
        (price[0] * wins + price[1] * chance[1] + price[2] * chance[2]) / (wins + chance[1] + chance[2]),
        (price[3] * losses + price[4] * chance[4] + price[5] * chance[5]) / (losses + chance[4] + chance[5]),
    )


@routine
def _held(payoffs: Address, level: int, side: int, owner: int, chances: Address, efficiency: float) -> float:
    """The equity of the side on roll if it does not double now."""
    chance = floats_at(chances)
    p = chance[0] + chance[1] + chance[2]
    win, loss = _stakes_at(payoffs, level, side, chances)
    dead = loss + p * (win - loss)
    i_can, they_can = can_double(payoffs, level, side, owner), can_double(payoffs, level, 1 - side, owner)
    if not (i_can or they_can):
        return float(dead)

    # With a perfect cube, equity is a straight line in p between the points at which one side or the other cashes.
    # Each level's cashing points follow from the lines of the level above.
    top = min(level + _RECUBES, LEVELS - 1)
    upper_win, upper_loss = _stakes_at(payoffs, top, side, chances)
    low, high = (0.0, upper_loss), (1.0, upper_win)
    for lower in range(top - 1, level - 1, -1):
        mine, theirs = payoff_at(payoffs, lower, side), payoff_at(payoffs, lower, 1 - side)
        lower_win, lower_loss = _stakes_at(payoffs, lower, side, chances)
        new_low, new_high = (0.0, lower_loss), (1.0, lower_win)
        if mine.may_double:
            point = low[0] + (1.0 - low[0]) * (mine.cash - low[1]) / max(upper_win - low[1], 1e-9)
            new_high = (max(point, 0.0), mine.cash + 0.0) if point < 1.0 else (1.0, upper_win)
        if theirs.may_double:
            point = high[0] * (-theirs.cash - upper_loss) / max(high[1] - upper_loss, 1e-9)
            new_low = (min(point, 1.0), -theirs.cash + 0.0) if point > 0.0 else (0.0, upper_loss)
        low, high, upper_win, upper_loss = new_low, new_high, lower_win, lower_loss
    low, high = low if they_can else (0.0, loss), high if i_can else (1.0, win)
    if p < low[0]:
        live = min(loss, low[1]) + (low[1] - min(loss, low[1])) * p / low[0]
    elif p > high[0]:
        live = high[1] + (max(win, high[1]) - high[1]) * (p - high[0]) / (1.0 - high[0])
    else:
        live = low[1] + (high[1] - low[1]) * (p - low[0]) / max(high[0] - low[0], 1e-9)
    equity = dead + efficiency * (live - dead)

    theirs = payoff_at(payoffs, level, 1 - side)
    if they_can and theirs.must_double:
        win, loss = _stakes_at(payoffs, level + 1, side, chances)
        equity = min(equity, max(loss + p * (win - loss), -theirs.cash))
    return float(equity)


@routine
def cube_equities(payoffs: Address, level: int, side: int, owner: int, reply: Address) -> tuple[float, float]:
    """No double, and double and take, for the side on roll. A reply is a board followed by that side's chances."""
    efficiency, chances = _efficiency(reply), reply + BOARD_BYTES
    no_double = _held(payoffs, level, side, owner, chances, efficiency)
    if not can_double(payoffs, level, side, owner):
        return no_double, no_double
    return no_double, _held(payoffs, level + 1, side, 1 - side, chances, efficiency)


@inlined
def after_answer(payoffs: Address, level: int, side: int, double_take: float) -> float:
    """The doubler's equity once the opponent has passed, taken or beavered, whichever is best."""
    payoff = payoff_at(payoffs, level, side)
    return float(min(2.0 * double_take if payoff.may_beaver and double_take < 0.0 else double_take, payoff.cash))


@routine
def equity(payoffs: Address, level: int, side: int, owner: int, reply: Address) -> float:
    """For the side on roll, with its best cube action."""
    if is_over(reply) or not (can_double(payoffs, level, side, owner) or can_double(payoffs, level, 1 - side, owner)):
        return float(total(load(F32x8, reply + BOARD_BYTES) * load(F32x8, prices_at(payoffs, level, side))))
    no_double, double_take = cube_equities(payoffs, level, side, owner, reply)
    if not can_double(payoffs, level, side, owner):
        return no_double
    return max(no_double, after_answer(payoffs, level, side, double_take))
