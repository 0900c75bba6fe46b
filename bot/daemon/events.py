"""What the daemon does, as told to the listeners of its stream.

Everything is seen from the bot's side unless it says otherwise. Names and details may be other people's text.
"""

import time
from dataclasses import dataclass, field
from typing import Literal

from bot.clock.policy import Question
from bot.config.time_control import Clock
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict, Searched
from protocols import events as wire
from protocols.actions import Double, Move, Pass, Resign, Roll, Take

Mode = Literal["running", "paused", "draining", "stopped"]
ServerState = Literal["connecting", "online", "offline", "refused", "closed"]
"""`offline` is trying again; `refused` (a failed login) and `closed` (by us) are not."""
Answer = Roll | Double | Take | Pass | Move | Resign
News = (
    wire.MatchStarted
    | wire.GameStarted
    | wire.BoardSeen
    | wire.Moved
    | wire.Doubled
    | wire.DoubleAnswered
    | wire.TheyResigned
    | wire.TheyHadHelp
    | wire.Refused
    | wire.Said
    | wire.GameEnded
    | wire.MatchEnded
    | wire.MatchInterrupted
)


@dataclass(frozen=True, slots=True)
class Match:
    id: str
    """It stays the same when the match is resumed, also after a restart."""
    server: str
    player: str
    """The bot's name there."""
    opponent: str
    length: int
    tournament: int | None = None
    strength: str | None = None
    """The name of the strength that the bot plays at. None is full strength."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _Stamped:
    at: float = field(default_factory=time.time)
    """Unix time."""


@dataclass(frozen=True, slots=True)
class ModeChanged(_Stamped):
    mode: Mode


@dataclass(frozen=True, slots=True)
class Reloaded(_Stamped):
    """`Daemon.config` is new."""


@dataclass(frozen=True, slots=True)
class ServerChanged(_Stamped):
    """Also sent when the rating changes."""

    server: str
    state: ServerState
    player: str
    rating: float | None = None
    detail: str = ""
    strength: str | None = None
    """That of its next match. None is full strength."""


@dataclass(frozen=True, slots=True)
class ClusterChanged(_Stamped):
    workers: int
    threads: int
    problem: str | None


@dataclass(frozen=True, slots=True)
class Happened(_Stamped):
    """What the server reported of a match, for either side. MatchEnded or MatchInterrupted is always the last."""

    match: Match
    what: News


@dataclass(frozen=True, slots=True)
class Thinking(_Stamped):
    """A decision so far. Only subscribers that ask for progress get these."""

    match: Match
    question: Question
    situation: Situation
    """For `take` it is the doubler's, and so are the verdict's equities."""
    verdict: PlayVerdict | CubeVerdict


@dataclass(frozen=True, slots=True)
class Decided(_Stamped):
    """Published once the answer is on its way."""

    match: Match
    question: Question
    situation: Situation
    """For `take` it is the doubler's, and so are the verdict's equities."""
    answer: Answer
    verdict: PlayVerdict | CubeVerdict | None
    """None for a resignation, or if the thinker failed."""
    seconds: float
    limit_seconds: float
    """What the decision was allowed."""
    margin_seconds: float
    """What was left on the clock when the answer went, before the way to the server."""
    fallback: str | None
    searched: Searched | None = "net"
    """How far the search got. None if the thinker failed before the net had answered."""
    starved: bool = False
    """The decision was still open, and other work denied it its look-ahead or any trials."""
    waited_seconds: float = 0.0
    """How long the request may have waited on this machine before it was taken up. The margin allows for it."""

    @property
    def equity(self) -> float | None:
        """Ours, after the answer, in units of the cube as it stood."""
        match self.verdict, self.answer:
            case PlayVerdict() as verdict, _:
                return verdict.best.equity
            case CubeVerdict() as verdict, Take():
                return -verdict.double_take
            case CubeVerdict() as verdict, Pass():
                return -verdict.double_pass
            case CubeVerdict() as verdict, _:
                return verdict.equity
        return None


@dataclass(frozen=True, slots=True)
class ResignationAnswered(_Stamped):
    """The opponent offered the cube times `multiple`."""

    match: Match
    multiple: int
    accepted: bool


@dataclass(frozen=True, slots=True)
class ClockChanged(_Stamped):
    """The clocks as they stood when the running turn began, which was `used_seconds` before `at`."""

    match: Match
    control: str
    """In words, also where it is the server's."""
    kept_by_server: bool
    ours: Clock
    theirs: Clock | None
    """Known only where the server keeps the clock."""
    running: Literal["us", "them"] | None
    used_seconds: float
    thinking_share: float = 1.0


@dataclass(frozen=True, slots=True)
class InvitationDeclined(_Stamped):
    server: str
    opponent: str
    reason: str


@dataclass(frozen=True, slots=True)
class Told(_Stamped):
    """A private message to a server that has `answer_tells`."""

    server: str
    sender: str
    text: str


@dataclass(frozen=True, slots=True)
class SavedMatchesListed(_Stamped):
    """All those with whom the server keeps a match of ours, saved or running. Any other match there is over."""

    server: str
    player: str
    opponents: frozenset[str]


@dataclass(frozen=True, slots=True)
class Pairing:
    """One match of a tournament, as its director has told it."""

    tournament: int
    round: int
    number: int
    length: int
    players: tuple[str, ...]
    """One for a bye; none if the tell named the match in words that we do not know. A winner comes first."""
    outcome: Literal["open", "played", "forfeit", "both forfeit", "bye"] = "open"
    score: tuple[int, int] | None = None


RoundResult = Literal["open", "bye", "won", "lost", "won by forfeit", "lost by forfeit"]


@dataclass(frozen=True, slots=True)
class Round:
    """One of the bot's own rounds in a tournament."""

    number: int
    opponent: str | None
    """None for a bye."""
    length: int
    result: RoundResult
    score: tuple[int, int] | None = None
    reason: str | None = None
    """Why it was forfeited, as far as the bot can know."""
    match: str | None = None
    """The id of its match, once that has begun."""


@dataclass(frozen=True, slots=True)
class TournamentChanged(_Stamped):
    server: str
    id: int
    title: str
    state: Literal["registering", "registered", "playing", "finished", "refused", "cancelled", "withdrawn"]
    due: Pairing | None
    """The match that we have to play now."""
    bracket: tuple[Pairing, ...]
    """Every pairing that the director has told us of, in order."""
    place: int | None
    players: int | None
    entry: str = ""
    """The id of our entry. A director may give a tournament's number to another one later."""
    player: str = ""
    format: str | None = None
    rounds: tuple[Round, ...] = ()
    is_news: bool = True
    """False if the state and the place are as they were."""


@dataclass(frozen=True, slots=True)
class RoundChanged(_Stamped):
    """Published once when we are paired for a round, and once when it is decided."""

    server: str
    tournament: int
    title: str
    round: Round


@dataclass(frozen=True, slots=True)
class RoundAtRisk(_Stamped):
    """A round is due, and something keeps the bot from beginning it."""

    server: str
    tournament: int
    title: str
    round: int
    obstacle: str

    def __str__(self) -> str:
        return f"round {self.round} of {self.title} may be forfeited: {self.obstacle}"


Event = (
    ModeChanged
    | Reloaded
    | ServerChanged
    | ClusterChanged
    | Happened
    | Thinking
    | Decided
    | ResignationAnswered
    | ClockChanged
    | InvitationDeclined
    | Told
    | SavedMatchesListed
    | TournamentChanged
    | RoundChanged
    | RoundAtRisk
)
