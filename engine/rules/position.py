"""Positions, dice and plays as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import mul
from typing import Self

from engine.errors import RulesError

CHECKERS = 15
OFF = 0
BAR = 25
HOME_POINTS = 6

Side = tuple[int, ...]
"""One side's 26 checker counts, in its own numbering: borne off, points 1 to 24, and the bar. It moves from 24 to 1."""

Dice = tuple[int, int]

Step = tuple[int, int]
"""The move of one die, as its start and end in the mover's numbering. The bar is 25, and off the board is 0."""

ROLLS: tuple[Dice, ...] = tuple((high, low) for high in range(1, 7) for low in range(1, high + 1))
"""The 21 distinct rolls."""


def checked_dice(dice: object) -> Dice:
    """Return the dice as a pair, in the order given. It raises RulesError unless they are two whole numbers from 1 to
    6.
    """
    if isinstance(dice, list | tuple) and len(dice) == 2 and all(type(die) is int and 1 <= die <= 6 for die in dice):
        return dice[0], dice[1]
    raise RulesError(f"dice must be two whole numbers from 1 to 6, not {dice!r:.40}")


@dataclass(frozen=True, slots=True)
class Position:
    """The checkers of both sides. `mine` are those of the player on roll. An impossible position raises RulesError."""

    mine: Side
    theirs: Side

    def __post_init__(self) -> None:
        for side, who in ((self.mine, "the player on roll"), (self.theirs, "the opponent")):
            if len(side) != BAR + 1:
                raise RulesError(f"impossible position: {who} has {len(side)} checker counts, not {BAR + 1}")
            if min(side[1:]) < 0:
                raise RulesError(f"impossible position: {who} has a negative number of checkers on a point")
            if side[OFF] < 0 or sum(side) != CHECKERS:
                total = sum(side) - min(side[OFF], 0)
                raise RulesError(f"impossible position: {who} has {total} checkers, not {CHECKERS}")
        for point in range(1, BAR):
            if self.mine[point] and self.theirs[BAR - point]:
                raise RulesError(f"impossible position: both sides have checkers on the {point}-point")
        if self.mine[OFF] == self.theirs[OFF] == CHECKERS:
            raise RulesError("impossible position: the board is empty")

    @classmethod
    def of(cls, mine: Mapping[int, int], theirs: Mapping[int, int]) -> Self:
        """Build a position from {point: checkers} for each side, in its own numbering with 25 for the bar.

        Checkers that are not listed have been borne off.
        """
        return cls(_side(mine), _side(theirs))

    def flipped(self) -> "Position":
        """Return the same checkers with the other player on roll."""
        return Position(self.theirs, self.mine)

    @property
    def pips(self) -> tuple[int, int]:
        """The pip counts of the player on roll and of the opponent."""
        return _pips(self.mine), _pips(self.theirs)

    @property
    def has_contact(self) -> bool:
        return _rearmost(self.mine) + _rearmost(self.theirs) > BAR

    @property
    def is_over(self) -> bool:
        return CHECKERS in (self.mine[OFF], self.theirs[OFF])

    @property
    def loss_multiple(self) -> int:
        """What the player on roll would lose if the game ended now: 1 for a single game, 2 a gammon, 3 a backgammon."""
        if self.mine[OFF]:
            return 1
        return 3 if _rearmost(self.mine) >= BAR - HOME_POINTS else 2


@dataclass(frozen=True, slots=True)
class Play:
    steps: tuple[Step, ...]
    """The start and end point of the move of each die that is used, in an order that is legal at each moment.

    There are none if the roll cannot be played.
    """
    result: Position
    """The position after the play, still from the mover's side. Flip it to put the opponent on roll."""


def _side(points: Mapping[int, int]) -> Side:
    for point in points:
        if not OFF < point <= BAR:
            raise RulesError(f"impossible position: there is no point {point}")
    return (CHECKERS - sum(points.values()), *(points.get(point, 0) for point in range(1, BAR + 1)))


def _pips(side: Side) -> int:
    return sum(map(mul, range(BAR + 1), side))


def _rearmost(side: Side) -> int:
    return len(bytes(side).rstrip(b"\0")) - 1


_OPENING_SIDE = {24: 2, 13: 5, 8: 3, 6: 5}
OPENING = Position.of(_OPENING_SIDE, _OPENING_SIDE)
