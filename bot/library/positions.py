"""Positions and situations as the library shows them: checked strictly, readable, and convertible to arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bot.library.arguments import instance, whole_number
from bot.thinker.analysis.questions import read_dice, read_question
from engine.errors import InputError, RulesError
from engine.rules import position as rules
from engine.rules import stakes as staked
from engine.rules.diagram import diagram
from engine.rules.ids import gnubg_id, position_id
from engine.rules.picture import svg_of
from engine.rules.position import BAR, CHECKERS, Dice, Side
from engine.rules.stakes import Stakes
from engine.rules.xgid import xgid

Boards = NDArray[np.int8]
"""An array of shape (n, 2, 25): the side on roll and then the other, each with its own points 1 to 24 and the bar."""
DiceLike = Sequence[int] | NDArray[np.integer] | str | int

_LARGE = 1 << 30


class Position(rules.Position):
    """Where the checkers are. `mine` is the player on roll, and `theirs` the opponent.

    Each is 26 counts from that player's own side: borne off, points 1 to 24, and the bar.
    """

    __slots__ = ()

    def __init__(self, mine: Iterable[int], theirs: Iterable[int]) -> None:
        super().__init__(_side("mine", mine), _side("theirs", theirs))

    @classmethod
    def of(cls, mine: Mapping[int, int], theirs: Mapping[int, int]) -> Self:
        """Build a position from {point: checkers} for each side, with 25 for the bar. Other checkers are borne off."""
        for side in (mine, theirs):
            for number in (*instance("each side", side, Mapping), *side.values()):  # type: ignore[type-abstract]
                whole_number("a point or a number of checkers", number, -_LARGE, _LARGE)
        return super().of(mine, theirs)

    @classmethod
    def from_board(cls, board: ArrayLike) -> Self:
        """Build a position from an array of shape (2, 25), like the one that `board` gives."""
        mine, theirs = checked_boards(_array(board)[None])[0].tolist()
        return cls([CHECKERS - sum(mine), *mine], [CHECKERS - sum(theirs), *theirs])

    @property
    def board(self) -> NDArray[np.int8]:
        """A new array of shape (2, 25): the side on roll and then the other, with points 1 to 24 and the bar."""
        return np.array([self.mine[1:], self.theirs[1:]], np.int8)

    @property
    def id(self) -> str:
        """GNU Backgammon's position id."""
        return position_id(self)

    def flipped(self) -> "Position":
        """Return the same checkers with the other player on roll."""
        return Position(self.theirs, self.mine)

    def __repr__(self) -> str:
        return f"<Position {self.id}>"

    def __str__(self) -> str:
        return str(Situation(self))

    def _repr_svg_(self) -> str:
        return svg_of(Situation(self))


class Situation(staked.Situation):
    """The position, stakes and dice of a decision, seen by the player on roll. Without dice it is a cube decision."""

    __slots__ = ()
    position: Position

    def __init__(self, position: Position, stakes: Stakes | None = None, dice: DiceLike | None = None) -> None:
        super().__init__(
            instance("position", position, Position),
            Stakes() if stakes is None else _checked_stakes(stakes),
            None if dice is None else dice_of(dice),
        )

    @property
    def id(self) -> str:
        """GNU Backgammon's position id and match id, with a colon between them."""
        return gnubg_id(self)

    @property
    def xgid(self) -> str:
        return xgid(self)

    def with_dice(self, dice: DiceLike | None) -> "Situation":
        return Situation(self.position, self.stakes, dice)

    def flipped(self) -> "Situation":
        """Return the same board and stakes with the other player on roll, and no dice."""
        return Situation(self.position.flipped(), self.stakes.flipped())

    def __repr__(self) -> str:
        return f"<Situation {self.id}" + (", to play {}-{}>".format(*self.dice) if self.dice else ">")

    def __str__(self) -> str:
        return f"{diagram(self)}\nPosition ID: {self.id}"

    def _repr_svg_(self) -> str:
        return svg_of(self)


SituationLike = Situation | Position | str


def parse(text: str, dice: DiceLike | None = None) -> Situation:
    """Read a position id with or without its match id, an XGID or a FIBS board. Dice that are given replace its own."""
    return public(read_question(instance("an id", text, str), None if dice is None else dice_of(dice)))


def to_boards(positions: Iterable[SituationLike] | ArrayLike) -> Boards:
    """Convert positions, situations or ids to an array of shape (n, 2, 25). An array is checked and copied."""
    if isinstance(positions, Situation | Position | str):
        raise InputError("give a list of positions, even if there is only one")
    if isinstance(positions, Iterable) and not hasattr(positions, "__array__"):
        items: list[Any] = list(positions)
        if all(isinstance(item, Situation | Position | str) for item in items):
            sides = (side for item in items for side in _sides(situation_of(item).position))
            return np.frombuffer(bytearray().join(sides), np.int8).reshape(-1, 2, BAR)
        return checked_boards(_array(items))
    return checked_boards(_array(positions))


def checked_boards(array: NDArray[Any]) -> Boards:
    """Check that every board is a possible position, and return a copy. Only checked boards may reach compiled code."""
    if array.shape[1:] != (2, BAR):
        raise InputError(f"a board has the shape (2, 25) and n boards (n, 2, 25), but these have {array.shape}")
    if array.dtype.kind not in "iuf":
        raise InputError(f"boards must hold whole numbers, not {array.dtype}")
    with np.errstate(invalid="ignore"):
        boards = array.astype(np.int8, order="C")
    totals = boards.sum(axis=2)
    faults = {
        "a number of checkers must be a whole number from 0 to 15": (boards != array) | (boards < 0),
        "a side has more than 15 checkers": totals > CHECKERS,
        "both sides have checkers on one point": (boards[:, 0, :-1] > 0) & (boards[:, 1, -2::-1] > 0),
        "it is empty": ~totals.any(axis=1),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            raise RulesError(f"board {np.argwhere(is_faulty)[0, 0]} is impossible: {fault}")
    return boards


def situation_of(given: SituationLike) -> Situation:
    """Convert an id or a position to a situation. A position by itself is taken as money play with a centred cube."""
    if isinstance(given, str):
        return parse(given)
    return Situation(given) if isinstance(given, Position) else instance("the situation", given, Situation)


def dice_of(dice: Any) -> Dice:
    if isinstance(dice, list | tuple):
        return read_dice([die.item() if isinstance(die, np.integer) else die for die in dice])
    return read_dice(dice.tolist() if isinstance(dice, np.ndarray | np.integer) else dice)


def public(situation: staked.Situation) -> Situation:
    return Situation(Position(situation.position.mine, situation.position.theirs), situation.stakes, situation.dice)


def plain(situation: Situation) -> staked.Situation:
    """Convert a library situation to the engine's own classes, which never compare equal to the library's."""
    position = rules.Position(situation.position.mine, situation.position.theirs)
    return staked.Situation(position, situation.stakes, situation.dice)


def _sides(position: Position) -> tuple[bytes, bytes]:
    return bytes(position.mine[1:]), bytes(position.theirs[1:])


def _side(name: str, counts: Any) -> Side:
    try:
        side = tuple(counts)
    except TypeError:
        raise InputError(f"{name} must be 26 numbers of checkers, not {counts!r:.40}") from None
    if set(map(type, side)) == {int}:
        return side
    return tuple(whole_number("a number of checkers", count, -_LARGE, _LARGE) for count in side)


def _checked_stakes(stakes: Stakes) -> Stakes:
    """Check the types of the stakes' fields. `Stakes` itself checks only their values against the rules."""
    for field in fields(instance("stakes", stakes, Stakes)):
        instance(field.name, getattr(stakes, field.name), type(field.default))
    return stakes


def _array(given: Any) -> NDArray[Any]:
    try:
        return np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"that is neither positions nor an array of boards: {error!s:.100}") from None
