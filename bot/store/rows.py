"""What the records give to their readers. Everything is seen from the bot's side unless it says otherwise."""

from dataclasses import dataclass
from typing import Literal

from engine.rules.notation import write_play
from engine.rules.plays import Step
from engine.rules.stakes import Situation
from protocols.events import Ending

Action = Literal["move", "double", "take", "pass"]


@dataclass(frozen=True, slots=True)
class MatchRow:
    id: str
    server: str
    player: str
    opponent: str
    length: int
    tournament: int | None
    started_at: float
    ended_at: float | None
    my_score: int
    their_score: int
    won: bool | None
    """None while it is running or saved."""
    on_time: bool
    time_control: str | None


@dataclass(frozen=True, slots=True)
class Decision:
    choice: str
    steps: tuple[Step, ...] | None
    """Of a checker play."""
    equity: float | None
    options: tuple[tuple[str, float], ...]
    """The leading plays or the cube actions, in words, each with the bot's equity."""
    trials: int
    seconds: float
    fallback: str | None


@dataclass(frozen=True, slots=True)
class Turn:
    action: Action
    by_us: bool
    situation: Situation
    """Before the action, seen by the player on roll: the mover, with the dice, or the doubler."""
    steps: tuple[Step, ...] = ()
    decision: Decision | None = None
    """Where the action is the bot's and it was asked."""
    is_inferred: bool = False
    """It was not seen, but worked out from the positions before and after. Other dice may fit them too."""

    @property
    def words(self) -> str:
        """Empty for a roll that could not be played."""
        return write_play(self.situation.position, self.steps) if self.action == "move" else self.action


@dataclass(frozen=True, slots=True)
class Game:
    my_score: int
    their_score: int
    is_crawford: bool
    turns: tuple[Turn, ...]
    won: bool | None
    """None if it was not played to an end."""
    points: int
    ending: Ending | None
    gap: int | None
    """The index of the first turn that does not follow from the one before, because turns are missing."""


@dataclass(frozen=True, slots=True)
class MatchRecord:
    match: MatchRow
    games: tuple[Game, ...]
