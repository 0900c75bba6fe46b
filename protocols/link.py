"""One live connection to a server, whatever its protocol."""

from collections.abc import AsyncIterator
from typing import Protocol

from protocols.actions import Action
from protocols.events import Event


class LinkError(Exception):
    """The connection failed or ended; a new one may work."""


class HungUpError(LinkError):
    """The other end closed the connection."""


class LoginError(LinkError):
    """The name, the password or another setting of the connection is wrong; trying again would not help."""


class Link(Protocol):
    """A connection, as each protocol's `connect` context manager gives it. Reconnecting is the caller's job."""

    def __aiter__(self) -> AsyncIterator[Event]:
        """Yields events until the connection ends, and then raises LinkError."""

    def send(self, action: Action) -> None:
        """Queue an action and return at once."""

    @property
    def lag_seconds(self) -> float:
        """A cautious measure of one round trip, with any wait that the pacing of commands adds."""

    @property
    def waited_seconds(self) -> float:
        """How long ago the data that gave the latest event was read from the connection."""
