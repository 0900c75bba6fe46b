"""The entries of a referee's log, which tell what happens in a match.

Pairs are in the order of the two players, whose numbers 0 and 1 are called seats.
"""

from dataclasses import dataclass
from typing import Literal

from engine.rules.position import Dice, Step

Seat = int


@dataclass(frozen=True, slots=True)
class GameStarted:
    score: tuple[int, int]
    is_crawford: bool
    opening_rolls: tuple[Dice, ...]
    """The opening rolls, with one die for each player.

    All but the last are ties. The player with the higher die of the last roll moves first, and plays both dice.
    """


@dataclass(frozen=True, slots=True)
class Rolled:
    seat: Seat
    dice: Dice


@dataclass(frozen=True, slots=True)
class Moved:
    seat: Seat
    dice: Dice
    steps: tuple[Step, ...]
    """The start and end point of each die's move. There are none if the roll could not be played."""


@dataclass(frozen=True, slots=True)
class Doubled:
    seat: Seat
    cube: int
    """The value of the cube that is offered."""


@dataclass(frozen=True, slots=True)
class Took:
    seat: Seat


@dataclass(frozen=True, slots=True)
class ResignationOffered:
    seat: Seat
    multiple: int
    """What is offered: 1 for a single game, 2 for a gammon and 3 for a backgammon."""


@dataclass(frozen=True, slots=True)
class ResignationRejected:
    seat: Seat
    """The player, 0 or 1, who rejected the resignation."""


Ending = Literal["borne off", "passed", "resigned"]


@dataclass(frozen=True, slots=True)
class GameEnded:
    winner: Seat
    points: int
    ending: Ending


@dataclass(frozen=True, slots=True)
class MatchEnded:
    winner: Seat
    score: tuple[int, int]
    by_forfeit: bool = False


Entry = (
    GameStarted | Rolled | Moved | Doubled | Took | ResignationOffered | ResignationRejected | GameEnded | MatchEnded
)
