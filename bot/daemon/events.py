"""The events that the daemon publishes to its listeners.

Everything is seen from the bot's side unless it says otherwise. Names and details may be other people's text.
"""

import time
from dataclasses import dataclass, field
from typing import Literal

from bot.clock.policy import Question
from bot.config.time_control import Clock
from engine.rules.notation import LOSSES, write_play
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict, Searched
from protocols import events as wire
from protocols.actions import Double, Move, Pass, Resign, Roll, Take

Mode = Literal["running", "paused", "draining", "stopped"]
ServerState = Literal["connecting", "online", "offline", "refused", "closed"]
"""The state of a connection. An `offline` one is tried again. A `refused` one (the login failed) and a `closed` one
(the bot hung up) are not.
"""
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
class MatchInfo:
    """Which match an event belongs to, and who plays in it."""

    id: str
    """The match's id. It stays the same when the match is resumed, also after a restart."""
    server: str
    player: str
    """The bot's name on that server."""
    opponent: str
    length: int
    tournament: int | None = None
    strength: str | None = None
    """The name of the strength that the bot plays at. None is full strength."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _Stamped:
    at: float = field(default_factory=time.time)
    """When the event happened, in Unix time."""


@dataclass(frozen=True, slots=True)
class ModeChanged(_Stamped):
    mode: Mode


@dataclass(frozen=True, slots=True)
class Reloaded(_Stamped):
    """The config has been read again, and `Daemon.config` holds the new one."""


@dataclass(frozen=True, slots=True)
class ServerChanged(_Stamped):
    """The state of a server's connection has changed, or the bot's rating there has."""

    server: str
    state: ServerState
    player: str
    rating: float | None = None
    detail: str = ""
    strength: str | None = None
    """The name of the strength for the next match on this server. None is full strength."""


@dataclass(frozen=True, slots=True)
class ClusterChanged(_Stamped):
    workers: int
    threads: int
    problem: str | None


@dataclass(frozen=True, slots=True)
class Happened(_Stamped):
    """The server has reported something that either side did in a match.

    A match's last report is always MatchEnded or MatchInterrupted.
    """

    match: MatchInfo
    what: News


@dataclass(frozen=True, slots=True)
class Thinking(_Stamped):
    """The verdict so far of a decision in progress. Only subscribers that ask for progress get these events."""

    match: MatchInfo
    question: Question
    situation: Situation
    """For the question `take`, the situation and the verdict's equities are seen from the doubler's side."""
    verdict: PlayVerdict | CubeVerdict


@dataclass(frozen=True, slots=True)
class Decided(_Stamped):
    """The bot has made a decision. This is published once the answer is on its way to the server."""

    match: MatchInfo
    question: Question
    situation: Situation
    """For the question `take`, the situation and the verdict's equities are seen from the doubler's side."""
    answer: Answer
    verdict: PlayVerdict | CubeVerdict | None
    """What the search found. It is None for a resignation, or if the thinker failed."""
    seconds: float
    limit_seconds: float
    """The longest that the decision was allowed to take."""
    margin_seconds: float
    """The time left on the bot's clock when the answer was sent. The trip to the server is not deducted."""
    fallback: str | None
    searched: Searched | None = "net"
    """How far the search got. None if the thinker failed before the net had answered."""
    starved: bool = False
    """Whether the choice was still unclear, but other work left the search no CPU for look-ahead or for any trials."""
    waited_seconds: float = 0.0
    """How long the request may have waited on this machine before thinking began. `margin_seconds` allows for it."""

    @property
    def equity(self) -> float | None:
        """The bot's equity after its answer, in units of the cube as it stood before."""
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
    """The bot has answered the opponent's offer to resign for `multiple` times the value of the cube."""

    match: MatchInfo
    multiple: int
    accepted: bool


@dataclass(frozen=True, slots=True)
class ClockChanged(_Stamped):
    """A reading of a match's clocks, as they stood when the running turn began, which was `used_seconds`
    before `at`.
    """

    match: MatchInfo
    control: str
    """The time control in words. If the server keeps the clock, this is the server's control."""
    kept_by_server: bool
    ours: Clock
    theirs: Clock | None
    """The opponent's clock, which is known only if the server keeps the clocks."""
    running: Literal["us", "them"] | None
    used_seconds: float
    thinking_share: float = 1.0


@dataclass(frozen=True, slots=True)
class InvitationDeclined(_Stamped):
    server: str
    opponent: str
    reason: str


@dataclass(frozen=True, slots=True)
class TellReceived(_Stamped):
    """A player has sent the bot a private message, on a server whose config has `answer_tells`."""

    server: str
    sender: str
    text: str


@dataclass(frozen=True, slots=True)
class SavedMatchesReported(_Stamped):
    """The server has listed the opponents with whom the bot has a saved or running match. Any other match there is
    over.
    """

    server: str
    player: str
    opponents: frozenset[str]


@dataclass(frozen=True, slots=True)
class AnnouncedPairing:
    """One match of a tournament, as its director has told it."""

    tournament: int
    round: int
    number: int
    length: int
    players: tuple[str, ...]
    """The players, with the winner first. A bye has one, and there are none if the director's wording is unknown."""
    outcome: Literal["open", "played", "forfeit", "both forfeit", "bye"] = "open"
    score: tuple[int, int] | None = None


RoundResult = Literal["open", "bye", "won", "lost", "won by forfeit", "lost by forfeit"]


@dataclass(frozen=True, slots=True)
class Round:
    """One of the bot's own rounds in a tournament."""

    number: int
    opponent: str | None
    """The opponent's name, or None for a bye."""
    length: int
    result: RoundResult
    score: tuple[int, int] | None = None
    reason: str | None = None
    """Why the round was forfeited, as far as the bot can know."""
    match: str | None = None
    """The id of the round's match, once that has begun."""


@dataclass(frozen=True, slots=True)
class TournamentChanged(_Stamped):
    server: str
    id: int
    title: str
    state: Literal["registering", "registered", "playing", "finished", "refused", "cancelled", "withdrawn"]
    due: AnnouncedPairing | None
    """The match that the bot has to play now, if any."""
    bracket: tuple[AnnouncedPairing, ...]
    """Every pairing that the director has told us of, in order."""
    place: int | None
    players: int | None
    entry: str = ""
    """The unique id of the bot's participation in this tournament.

    `id` is not enough, as a director may use a tournament's number again.
    """
    player: str = ""
    format: str | None = None
    rounds: tuple[Round, ...] = ()
    is_news: bool = True
    """Whether the tournament's state or the bot's place in it has changed since the last event about it."""


@dataclass(frozen=True, slots=True)
class RoundChanged(_Stamped):
    """The bot has been paired for a round, or that round has been decided. Each is published once."""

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
    | TellReceived
    | SavedMatchesReported
    | TournamentChanged
    | RoundChanged
    | RoundAtRisk
)


_WORDS = {Roll: "no double", Double: "double", Take: "take", Pass: "pass"}


def answer_in_words(answer: Answer, situation: Situation) -> str:
    """Writes one of the bot's answers in the words that a player would use."""
    if isinstance(answer, Move):
        return write_play(situation.position, answer.play.steps)
    if isinstance(answer, Resign):
        return f"resign {LOSSES[answer.multiple]}"
    return _WORDS[type(answer)]
