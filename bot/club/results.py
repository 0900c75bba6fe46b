"""The results and statistics that the club collects, for a program that embeds it."""

from collections import deque
from dataclasses import dataclass, field

_MARGINS_KEPT = 100_000


@dataclass(frozen=True, slots=True)
class Result:
    winner: str
    loser: str
    length: int
    score: tuple[int, int]
    """The final score, with the winner's points first."""
    on_time: bool
    """Whether the loser ran out of time."""


@dataclass(frozen=True, slots=True)
class TimedAnswer:
    """A roll, double, move, acceptance or rejection that a player sent and the club carried out."""

    player: str
    turn_seconds: float
    """The time since the player's turn began, as a clock would count it. A roll and its move are one turn."""


@dataclass(slots=True)
class Counts:
    illegal_moves: int = 0
    flag_falls: int = 0
    margins: deque[tuple[str, float, float]] = field(default_factory=lambda: deque(maxlen=_MARGINS_KEPT))
    """For each of the latest turns on a clock: the player, the seconds to spare and the seconds taken."""
    answers: list[TimedAnswer] | None = None
    """If this is set to a list, every answer is added to it, whether or not the match has a clock."""
