"""What every protocol's state machine looks like from outside. None does I/O or reads a clock."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from protocols.actions import Action
from protocols.events import Event
from protocols.link import LinkError

Data = TypeVar("Data", bytes, str)

SERVER_SECONDS = 60.0
"""How long we wait for a board, or for the effect of a command, before we try another way into the match."""


class RoundTrips:
    """How long the server has lately taken to answer."""

    def __init__(self) -> None:
        self._seconds: deque[float] = deque(maxlen=12)

    def add(self, seconds: float) -> None:
        self._seconds.append(seconds)

    def __iter__(self) -> Iterator[float]:
        return iter(self._seconds)

    @property
    def longest_seconds(self) -> float:
        return max(self._seconds, default=0.0)


@dataclass(frozen=True, slots=True)
class Recap:
    """What a server would have to say to bring a new client to where this one is."""

    heard: tuple[str, ...]
    started_at: float
    heard_at: float
    round_trips: tuple[float, ...]


class Machine(ABC, Generic[Data]):
    """Call `poll` after each `receive` and `act`, and at `wake_at`; then collect `take_events`."""

    def __init__(self) -> None:
        self._events: list[Event] = []
        self.failure: LinkError | None = None
        """Why the connection is of no more use, once that is so."""

    @abstractmethod
    def receive(self, data: Data, now: float) -> None:
        """Take what the server sent."""

    @abstractmethod
    def act(self, action: Action, now: float) -> None:
        """Take what the bot wants done; it is dropped if it no longer applies."""

    @abstractmethod
    def poll(self, now: float) -> list[Data]:
        """The commands to write now, each in one piece."""

    @property
    @abstractmethod
    def wake_at(self) -> float:
        """The time at which `poll` next has something to do, even if nothing is received."""

    @property
    @abstractmethod
    def lag_seconds(self) -> float:
        """A cautious measure of one round trip, with any wait that the pacing of commands adds."""

    def take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events


class ServerClient(Machine[Data]):
    """A machine whose conversation can be replayed from the middle."""

    @property
    @abstractmethod
    def round_trips(self) -> RoundTrips: ...

    @abstractmethod
    def recap(self, now: float) -> Recap: ...

    @abstractmethod
    def is_at_rest(self, now: float) -> bool:
        """Whether nothing is under way that a recap would leave out."""


Watch = Callable[[ServerClient[Any], float], Machine[Any]]
"""A hook for recording. It takes a new client and its starting time, and returns the machine to run in its place."""


def unwatched(client: ServerClient[Data], now: float) -> Machine[Data]:
    return client
