"""What a match file says, before it is checked against the rules. The parser of every format gives a `WrittenMatch`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from engine.errors import UnreadableError
from engine.rules.match_log import Seat
from engine.rules.position import BAR, OPENING, Dice, Position, Step
from engine.rules.stakes import Situation

MAX_GAMES = 1000
MAX_ACTIONS = 50_000
YEARS = range(1971, 2200)
"""The years that a match can have been played in. A date outside them is a placeholder, or damage."""
_MAX_NAME_CHARACTERS = 80
_NACKGAMMON_SIDE = {24: 2, 23: 2, 13: 4, 8: 3, 6: 4}
NACKGAMMON = Position.of(_NACKGAMMON_SIDE, _NACKGAMMON_SIDE)
_DATE = re.compile(r"\s*(\d{4})[-./](\d\d?)[-./](\d\d?)(?:\s+(\d\d?)[.:](\d\d))?", re.ASCII)


class LineError(UnreadableError):
    def __init__(self, line: int, cause: object, unit: str = "line") -> None:
        super().__init__(f"{unit} {line}: {cause}")


@dataclass(frozen=True, slots=True)
class WrittenMove:
    line: int
    seat: Seat
    dice: Dice
    hops: tuple[Step, ...] | None
    """The start and end of each move as written, which may take several dice. It is empty if the file says that nothing
    moved, and None if the file gives no play.
    """
    is_called_illegal: bool = False
    result: Position | None = None
    """The position after the play, from the mover's side, if the file gives it. It takes priority over `hops`."""


@dataclass(frozen=True, slots=True)
class CubeAction:
    line: int
    seat: Seat
    kind: Literal["double", "take", "pass"]
    """The action. A beaver is given as a double in answer to a double."""


@dataclass(frozen=True, slots=True)
class SetBoard:
    line: int
    position: Position
    """The position that is set up, seen by the left player."""


@dataclass(frozen=True, slots=True)
class SetCube:
    line: int
    cube: int
    owner: Seat | None


@dataclass(frozen=True, slots=True)
class Blemish:
    """Something that could not be read, or was read in a way that the user should know of."""

    line: int
    words: str
    hides_a_turn: bool = False


Entry = WrittenMove | CubeAction | SetBoard | SetCube | Blemish


@dataclass(slots=True)
class WrittenGame:
    line: int
    score: tuple[int, int] | None
    """The score at the start of the game, or None if it must follow from the game before."""
    is_crawford: bool | None = None
    """Whether this is the Crawford game, or None if the format leaves that to be worked out."""
    entries: list[Entry] = field(default_factory=list)
    winner: Seat | None = None
    points: int = 0


@dataclass(slots=True)
class WrittenMatch:
    length: int = 0
    names: tuple[str, str] = ("", "")
    rules: dict[str, bool] = field(default_factory=dict)
    """The fields of `Rules` that the file states."""
    start_position: Position = OPENING
    games: list[WrittenGame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    played_at: float | None = None
    lone_position: Situation | None = None
    unit: str = "line"
    """What the `line` numbers of the games and their actions count: "line" in a text file, and "record" in a binary
    one.
    """
    _actions: int = 0

    def start(self, game: WrittenGame) -> None:
        if len(self.games) == MAX_GAMES:
            raise LineError(game.line, f"the match is longer than the limit of {MAX_GAMES:,} games", self.unit)
        self.games.append(game)

    def add(self, entry: Entry) -> None:
        """Add one thing that the file says, such as a move, a cube action or a new board, to the last game."""
        self._actions += 1
        if self._actions > MAX_ACTIONS:
            raise LineError(entry.line, f"the match is longer than the limit of {MAX_ACTIONS:,} actions", self.unit)
        self.games[-1].entries.append(entry)

    def set_variation(self, name: str) -> None:
        """Set up the variation with this name. Besides backgammon only Nackgammon can be read, since its rules are the
        same.
        """
        if name.lower() == "nackgammon":
            self.start_position = NACKGAMMON
        elif name.lower() not in ("backgammon", ""):
            raise UnreadableError(f"only backgammon and Nackgammon can be read, not {name!r:.40}")


def plain_name(name: str) -> str:
    """Return a name on one line, of limited length, and without control characters that a terminal would obey."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())[:_MAX_NAME_CHARACTERS]


def read_date(text: str) -> float | None:
    """Return the Unix time of a local date such as "2024.01.31 12.00", or None if it cannot be read.

    The date must begin with the year, since other orders are ambiguous.
    """
    if (found := _DATE.match(text)) and int(found[1]) in YEARS:
        year, month, day, hour, minute = map(int, found.groups("0"))
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute).timestamp()
    return None


def read_counts(counts: Sequence[int]) -> Position:
    """Build a position from 26 counts: the opponent's bar, my points 1 to 24, and my bar.

    On the points, my checkers count as positive and the opponent's as negative.
    """
    mine = {point: counts[point] for point in range(1, BAR) if counts[point] > 0}
    theirs = {BAR - point: -counts[point] for point in range(1, BAR) if counts[point] < 0}
    return Position.of({**mine, BAR: abs(counts[BAR])}, {**theirs, BAR: abs(counts[0])})
