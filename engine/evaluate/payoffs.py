"""What each outcome of a game pays at each cube level, for money or at a match score.

Side 0 is the player on roll where the search starts. At cube level n, called `level` in the code, the cube of that
moment has been doubled n times. All values are in the units of that first decision, where a single game is worth 1, and
what one side gains the other loses.
"""

from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.met import MatchEquityTable
from engine.jit import inlined
from engine.memory import Address, Record, record_viewer
from engine.rules.stakes import Owner, Situation, Stakes

CUBE_LEVELS = 10
CENTRED = 2
"""The `owner` of a centred cube. Otherwise the owner is side 0 or side 1."""

PAYOFF = np.dtype(
    [
        ("prices", "f4", 8),  # what each of the six outcomes pays this side
        ("cash", "f4"),  # what this side gets if its double is passed
        ("may_double", "i4"),  # it could gain by a double, if it has access to the cube
        ("must_double", "i4"),  # it has nothing to lose by a double
        ("may_beaver", "i4"),
        ("is_money", "i4"),
        ("is_plain_money", "i4"),  # it is money play, and a pass costs the cube's value and no more
    ]
)
Payoffs = NDArray[np.void]
"""An array of `PAYOFF`, indexed by cube level and then by side."""

_PAYOFF_BYTES = PAYOFF.itemsize
_payoff_at = record_viewer(PAYOFF)


def owner_of(stakes: Stakes) -> int:
    return {Owner.MINE: 0, Owner.THEIRS: 1, Owner.CENTRED: CENTRED}[stakes.owner]


def payoffs_for(situation: Situation, met: MatchEquityTable, cubeless: bool) -> Payoffs:
    """Return the payoffs for a search that starts from this situation, whose player on roll is side 0."""
    position, multiples = situation.position, (1, 1)
    if situation.stakes.pass_by_position:
        # The prices stay those of this position for a whole search. Only the doubler in a cube decision counts on a
        # backgammon: by any later double the back checkers have mostly left.
        multiples = (min(position.flipped().loss_multiple, 2 if situation.dice else 3), min(position.loss_multiple, 2))
    return _payoffs(situation.stakes, met, cubeless, multiples)


@lru_cache(maxsize=256)
def _payoffs(stakes: Stakes, met: MatchEquityTable, cubeless: bool, pass_multiples: tuple[int, int]) -> Payoffs:
    """Build the payoffs. `pass_multiples` are what a pass gives to side 0 and to side 1, as multiples of the cube."""
    payoffs = np.zeros((CUBE_LEVELS, 2), PAYOFF)
    is_jacoby = stakes.jacoby and not stakes.length and stakes.owner is Owner.CENTRED and not cubeless
    worth = cache(partial(equity_of_points, stakes, met))
    for level in range(CUBE_LEVELS):
        cube = stakes.cube << level
        for side, sign in enumerate((1, -1)):
            payoff = payoffs[level, side]
            multiples = (1, 1, 1, -1, -1, -1) if is_jacoby and level == 0 else (1, 2, 3, -1, -2, -3)
            payoff["prices"][:6] = [sign * worth(sign * cube * times) for times in multiples]
            payoff["cash"] = sign * worth(sign * cube * pass_multiples[side])
            is_live = not cubeless and not stakes.is_crawford and level < CUBE_LEVELS - 2
            payoff["may_double"] = is_live and (not stakes.length or stakes.away[side] > cube)
            payoff["must_double"] = payoff["may_double"] and stakes.length and stakes.away[1 - side] <= cube
            payoff["may_beaver"] = stakes.beavers and not stakes.length
            payoff["is_money"] = not stakes.length
            payoff["is_plain_money"] = not stakes.length and pass_multiples == (1, 1)
    payoffs.flags.writeable = False
    return payoffs


def limits(payoffs: Payoffs, level: int, side: int, owner: int, is_possible: NDArray[np.bool_]) -> tuple[float, float]:
    """Return the least and the most that side 0 can expect, given which outcomes are possible for the side on roll."""
    ends = ((1 - 2 * side) * payoffs["prices"][level, side][is_possible]).tolist()
    for doubler, sign in enumerate((1, -1)):
        if owner != 1 - doubler and payoffs["may_double"][level, doubler]:
            ends.append(sign * float(payoffs["cash"][level, doubler]))
    return min(ends), max(ends)


def chance_after(stakes: Stakes, met: MatchEquityTable, points: int) -> float:
    """Return my chance to win the match if I win this many points in this game. Negative points are a loss."""
    mine, theirs = stakes.away
    return met.chance(mine - max(points, 0), theirs + min(points, 0), post_crawford=1 in stakes.away)


def chances_at_stake(stakes: Stakes, met: MatchEquityTable) -> tuple[float, float]:
    """Return my chances to win the match after winning a single game at the present cube, and after losing one."""
    return chance_after(stakes, met, stakes.cube), chance_after(stakes, met, -stakes.cube)


def equity_of_points(stakes: Stakes, met: MatchEquityTable, points: int) -> float:
    """Return the equity of winning this many points, negative for a loss. A single game at the present cube is 1."""
    if not stakes.length:
        return points / stakes.cube
    won, lost = chances_at_stake(stakes, met)
    return (2 * chance_after(stakes, met, points) - won - lost) / (won - lost) if won > lost else points / stakes.cube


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
def is_cube_live(payoffs: Address, level: int, owner: int) -> bool:
    return can_double(payoffs, level, 0, owner) or can_double(payoffs, level, 1, owner)
