"""The one stream of what the daemon does. Logs, records, MQTT and the page listen here, and cannot delay a move.

Everything is seen from the bot's side unless it says otherwise. Names and details may be other people's text.
"""

import asyncio
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, Self

from bot.clock.control import Clock
from bot.clock.policy import Question
from bot.tournament.tells import Pairing
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict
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
    """In words."""
    kept_by_server: bool
    ours: Clock
    theirs: Clock | None
    """Known only where the server keeps the clock."""
    running: Literal["us", "them"] | None
    used_seconds: float


@dataclass(frozen=True, slots=True)
class InvitationDeclined(_Stamped):
    server: str
    opponent: str
    reason: str


@dataclass(frozen=True, slots=True)
class TournamentChanged(_Stamped):
    server: str
    id: int
    title: str
    state: Literal["registering", "registered", "playing", "finished", "refused", "cancelled"]
    due: Pairing | None
    """The match that we have to play now."""
    bracket: tuple[Pairing, ...]
    """Every pairing that the director has told us of, in order."""
    place: int | None
    players: int | None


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
    | TournamentChanged
)


class Subscription:
    """Iterate over it. It ends, after giving what is left, when the daemon has stopped."""

    def __init__(self, capacity: int, progress: bool) -> None:
        self.wants_progress = progress
        self.dropped = 0
        """How many events were lost, oldest first, because the subscriber fell behind."""
        self._events: deque[Event] = deque(maxlen=capacity)
        self._arrived = asyncio.Event()
        self._is_closed = False

    def put(self, event: Event) -> None:
        if isinstance(event, Thinking) and 2 * len(self._events) >= (self._events.maxlen or 0):
            return  # progress is soon out of date, so it never pushes out anything else
        self.dropped += len(self._events) == self._events.maxlen
        self._events.append(event)
        self._arrived.set()

    def close(self) -> None:
        self._is_closed = True
        self._arrived.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        await asyncio.sleep(0)  # a subscriber with a backlog must not hold the event loop
        while not self._events:
            if self._is_closed:
                raise StopAsyncIteration
            self._arrived.clear()
            await self._arrived.wait()
        return self._events.popleft()

    def take_waiting(self) -> list[Event]:
        """All that has arrived, for a subscriber that works in batches."""
        events = list(self._events)
        self._events.clear()
        return events


class Stream:
    """For the event loop's thread only."""

    def __init__(self) -> None:
        self._subscriptions: list[Subscription] = []
        self._is_closed = False

    def publish(self, event: Event) -> None:
        """Never waits, and runs no subscriber's code."""
        for subscription in self._subscriptions:
            if subscription.wants_progress or not isinstance(event, Thinking):
                subscription.put(event)

    @contextmanager
    def subscribe(self, capacity: int = 10_000, progress: bool = False) -> Iterator[Subscription]:
        subscription = Subscription(capacity, progress)
        if self._is_closed:
            subscription.close()
        self._subscriptions.append(subscription)
        try:
            yield subscription
        finally:
            self._subscriptions.remove(subscription)

    def close(self) -> None:
        self._is_closed = True
        for subscription in self._subscriptions:
            subscription.close()
