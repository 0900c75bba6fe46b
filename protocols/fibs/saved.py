"""Tracks the opponents with whom the server may hold a saved match, which a new match would replace.

When in doubt it assumes that there is one. That costs only an invitation to resume, which the server then refuses.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from protocols.events import Event, SavedMatchSeen
from protocols.fibs.match import MatchTracker
from protocols.fibs.messages import Kind, Message
from protocols.fibs.options import Options
from protocols.fibs.outbox import Command, Outbox
from protocols.fibs.recap import saved_lines

_TRIES = 3


class SavedMatches:
    def __init__(
        self, outbox: Outbox, options: Options, emit: Callable[[Event], None], left_unfinished: Iterable[str]
    ) -> None:
        """`left_unfinished` are the opponents that earlier connections remember."""
        self._outbox = outbox
        self._options = options
        self._emit = emit
        self._known: dict[str, SavedMatchSeen] = {}
        self._known_before: dict[str, SavedMatchSeen] = {}
        self._doubtful = set(left_unfinished)
        """The opponents who are missing from the server's list, but whose row may have been lost."""
        self._decided: set[str] = set()
        self._playing: str | None = None
        self._request: Command | None = None
        self._listed_at: float | None = None
        self.ask_at = math.inf

    def exists(self, opponent: str) -> bool:
        return opponent in self._known

    def may_exist(self, opponent: str) -> bool:
        return self.exists(opponent) or opponent in self._doubtful or self._listed_at is None

    def is_decided(self, opponent: str) -> bool:
        """Whether the saved match is over, though the server keeps it. It is never resumed, and may be replaced."""
        return opponent in self._decided

    @property
    def complete_at(self) -> float:
        """When the list counts as complete. It has no last line, so that is a moment after its latest row."""
        if self._request and self._request.is_open:
            return math.inf
        return -math.inf if self._listed_at is None else self._listed_at

    def ask(self) -> None:
        self.ask_at = math.inf
        self._request = self._outbox.add(Command("show saved", {Kind.SAVED_LIST, Kind.SAVED_ROW}, tries=_TRIES))

    def on_message(self, message: Message, now: float) -> None:
        if message.kind is Kind.SAVED_LIST:
            self._doubtful = set() if message["empty"] else self._doubtful | self._known.keys()
            self._known_before, self._known = self._known, {}
        elif message.kind is Kind.SAVED_ROW:
            self._see_row(message)
        else:
            return
        self._listed_at = now if message["empty"] else now + self._options.command_gap_seconds

    def see_online(self, opponent: str) -> None:
        if opponent in self._known:
            self._known[opponent] = replace(self._known[opponent], online=True)
            self._emit(self._known[opponent])

    def begin(self, opponent: str) -> None:
        self.forget(opponent)
        self._decided.discard(opponent)
        self._playing = opponent

    def end(self, unfinished: MatchTracker | None, now: float) -> None:
        """Notes that our match has stopped. An unfinished one counts as saved, however it stopped."""
        self._playing = None
        if unfinished:
            name = unfinished.opponent
            self._known[name] = SavedMatchSeen(name, unfinished.length or 0, *unfinished.score, online=False)
            self.ask_at = now + self._options.keepalive_seconds

    def give_up(self, opponent: str) -> None:
        self.forget(opponent)
        self._decided.add(opponent)

    def forget(self, opponent: str) -> None:
        self._known.pop(opponent, None)
        self._known_before.pop(opponent, None)
        self._doubtful.discard(opponent)

    def recap(self) -> Iterator[str]:
        """Yields lists of saved matches that rebuild this state. Whoever is in the first list only becomes doubtful."""
        doubtful = (self._known_before.get(name) or SavedMatchSeen(name, 0, 0, 0, False) for name in self._doubtful)
        yield from saved_lines([*doubtful, *(SavedMatchSeen(name, 1, 1, 0, False) for name in self._decided)])
        yield from saved_lines(self._known.values())
        if not (self._known or self._doubtful):
            yield "no saved games."

    def _see_row(self, row: Message) -> None:
        name, length, score = row["name"], int(row["length"] or 0), (int(row["mine"]), int(row["theirs"]))
        # The row's own mark for "being played" outlives a dropped connection, so only our own match is believed.
        if name == self._playing:
            return
        if 0 < length <= max(score) or self.is_decided(name):
            self.give_up(name)
            return
        before = self._known.get(name) or self._known_before.get(name)
        self._known[name] = SavedMatchSeen(name, length, *score, online="*" in row["prefix"])
        if self._known[name] != before:
            self._emit(self._known[name])
