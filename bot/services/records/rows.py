"""What the records give to their readers. Everything is seen from the bot's side unless it says otherwise."""

from dataclasses import dataclass
from typing import Literal

from engine.rules.notation import write_play
from engine.rules.position import Step
from engine.rules.stakes import Situation
from engine.search.verdicts import Searched
from protocols.events import Ending
from protocols.turns import is_legal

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
    is_inferred: bool = False
    """The server never told the result: it was worked out from the last board."""
    is_result_missing: bool = False
    """The server no longer keeps the match, and the last board does not tell how it ended."""
    my_pr: float | None = None
    """This and the next three are None until the daemon has reviewed the match; a PR, also without a decision."""
    their_pr: float | None = None
    my_luck: float | None = None
    their_luck: float | None = None
    they_had_help: bool = False
    """A person on the page had a hint or the tutor."""
    strength: str | None = None
    """The level or the PR that the bot played at. None is full strength."""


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
    searched: Searched | None = None
    """How far the search got. This and `starved` are None in records from before version 3."""
    starved: bool | None = None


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
    """It was not seen, but worked out from the positions before and after."""
    are_dice_inferred: bool = False
    """Not even the roll was seen, so these are only dice that fit."""

    @property
    def is_illegal(self) -> bool:
        """The server allowed a play that the rules do not."""
        position, dice = self.situation.position, self.situation.dice
        return dice is not None and not is_legal(position, dice, self.steps)

    @property
    def marks(self) -> str:
        """What a reader should know of it, in words; mostly nothing."""
        inferred = "inferred, dice too" if self.are_dice_inferred else "inferred" * self.is_inferred
        return ", ".join(filter(None, (inferred, "illegal" * self.is_illegal)))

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
    gaps: tuple[int, ...]
    """The indices of the turns before which some are missing; the number of turns if the last ones are."""
    is_inferred: bool = False
    """The server did not tell how it ended: that was worked out."""

    @property
    def gap(self) -> int | None:
        """The first of `gaps`."""
        return self.gaps[0] if self.gaps else None


@dataclass(frozen=True, slots=True)
class MatchRecord:
    match: MatchRow
    games: tuple[Game, ...]
