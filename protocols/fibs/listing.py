"""Reads the answer to `show saved` as a whole, for what is missing from it."""

from collections.abc import Callable

from protocols.events import Event, SavedMatchesListed
from protocols.fibs.messages import Kind, Message


class Listing:
    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._opponents: set[str] | None = None
        """The opponents listed so far while more rows may come, and otherwise None."""

    @property
    def is_open(self) -> bool:
        return self._opponents is not None

    def on_message(self, message: Message) -> None:
        """Collects the rows. The list has no last line, so it ends at the next line that cannot be a row or an
        intrusion.
        """
        if self._opponents is not None:
            if message.kind is Kind.SAVED_ROW:
                self._opponents.add(message["name"])
            elif message.kind in (Kind.UNKNOWN, Kind.DAMAGED):
                self._opponents = None
            elif not message.text[:1].isdigit():
                if self._opponents:  # a heading has at least one row
                    self._emit(SavedMatchesListed(frozenset(self._opponents)))
                self._opponents = None
        if message.kind is Kind.SAVED_LIST:
            self._opponents = None if message["empty"] else set()
            if message["empty"]:
                self._emit(SavedMatchesListed(frozenset()))
