"""Wraps a client, and records all that goes into it and comes out.

The conversation comes in parts, so that older ones can be dropped. Each begins with a new connection or with a recap,
which is a summary from which a new client can be brought to the same state.
"""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, Protocol

from protocols.actions import Action
from protocols.conversation.lines import ACTION, CONNECT, END, HEARD, RECAP, WAKE, ConversationEntry, write_entry
from protocols.conversation.masking import Secrets
from protocols.conversation.values import ClientSetup, Start, as_text, results_of, write_value
from protocols.events import Event, StateChanged
from protocols.machine import Machine, ServerClient

_MAX_HELD = 50  # the most entries that may wait for the end of a line
_CONTEXT = 4096  # characters of an unfinished line, already written, in which a secret may have begun
_log = logging.getLogger(__name__)


class Sink(Protocol):
    @property
    def part_bytes(self) -> int:
        """The size of a part. It ends when the client is next at rest after this many bytes, or else at
        twice as many.
        """

    def write(self, text: str, begins_part: bool) -> None:
        """Queues the text for writing, and returns at once."""

    def needs_recap(self) -> bool:
        """Returns True once after some text was lost. Nothing more is kept until the next part begins."""


class ConversationRecorder(Machine[Any]):
    """A client with a recording. Its clock is rounded up to the millisecond, so the file has its exact times."""

    def __init__(
        self, client: ServerClient[Any], now: float, unix: float, account: ClientSetup, password: str | None, sink: Sink
    ) -> None:
        """`now` is the time that the client was started with, and `unix` is the same moment in Unix time."""
        super().__init__()
        self._client = client
        self._account, self._sink = account, sink
        self._secrets = Secrets(account.protocol, password)
        self._unix_less_clock_ms = round(1000 * (unix - now))
        self._entry: ConversationEntry | None = None
        self._held: list[ConversationEntry] = []
        self._unfinished_line = ""
        self._part_bytes = 0
        self._is_exact = self._is_recording = True
        with self._harmlessly():
            self._begin_part(CONNECT, now, started_at=now)

    def receive(self, data: bytes | str, now: float) -> None:
        self._feed(now, HEARD, lambda: as_text(data), lambda at: self._client.receive(data, at))

    def act(self, action: Action, now: float) -> None:
        self._feed(now, ACTION, lambda: write_value(action, self._secrets), lambda at: self._client.act(action, at))

    def poll(self, now: float) -> list[Any]:
        self._entry = self._entry or self._new_entry(now, WAKE)
        with self._noting_a_crash(now):
            commands = self._client.poll(_clock_ms(now) / 1000)
        events, self.failure = self._client.take_events(), self._client.failure
        self._events += events
        self._finish_entry(now, commands, events, self.failure)
        return commands

    @property
    def wake_at(self) -> float:
        return self._client.wake_at

    @property
    def lag_seconds(self) -> float:
        return self._client.lag_seconds

    def end(self, reason: str, now: float) -> None:
        with self._harmlessly():
            self._held.append(self._new_entry(now, END, self._secrets.masked_note(reason)))
            self._release()

    def _feed(self, now: float, mark: str, text: Callable[[], str], call: Callable[[float], None]) -> None:
        with self._harmlessly():
            self._entry = self._new_entry(now, mark, text())
        with self._noting_a_crash(now):
            call(_clock_ms(now) / 1000)

    def _new_entry(self, now: float, mark: str, text: str = "") -> ConversationEntry:
        return ConversationEntry(_clock_ms(now) + self._unix_less_clock_ms, mark, text)

    def _finish_entry(self, now: float, commands: list[Any], events: list[Event], error: Exception | None) -> None:
        entry, self._entry = self._entry, None
        if not (entry and self._is_recording):
            return
        with self._harmlessly():
            entry.results = results_of(commands, events, error, self._secrets)
            for event in events:
                if isinstance(event, StateChanged):
                    self._account = self._account.model_copy(update={"state": event.state})
            self._hold(entry)
            if not (self._held or error):
                self._recap_if_due(now)

    def _hold(self, entry: ConversationEntry) -> None:
        """Holds entries back until a line is complete, since FIBS's lines come in pieces that could split a secret."""
        self._held.append(entry)
        heard = [held.text for held in self._held if held.mark == HEARD]
        is_whole = self._account.protocol != "fibs" or not heard or heard[-1].endswith(("\n", "login: "))
        if is_whole or len(self._held) >= _MAX_HELD or sum(map(len, heard)) > self._sink.part_bytes:
            self._release()

    def _release(self) -> None:
        entries, self._held = self._held, []
        heard = [entry for entry in entries if entry.mark == HEARD]
        pieces, before = [entry.text for entry in heard], self._unfinished_line
        if self._account.protocol == "fibs":
            self._unfinished_line = (before + "".join(pieces)).rpartition("\n")[2][-_CONTEXT:]
        for entry, text in zip(heard, self._secrets.masked_pieces(pieces, before, is_cut_off=True), strict=True):
            entry.text = text
        for text in map(write_entry, entries):
            self._part_bytes += len(text)
            self._sink.write(text, begins_part=False)

    def _recap_if_due(self, now: float) -> None:
        is_forced = self._sink.needs_recap() or self._part_bytes >= 2 * self._sink.part_bytes
        if is_forced or not self._is_exact or self._part_bytes >= self._sink.part_bytes:
            at = _clock_ms(now) / 1000
            is_exact = self._client.is_at_rest(at)
            if is_forced or is_exact:
                self._is_exact = is_exact
                self._begin_part(RECAP, now, is_exact=is_exact, **asdict(self._client.recap(at)))

    def _begin_part(self, mark: str, now: float, **fields: Any) -> None:
        start = Start(**dict(self._account), clock_ms=_clock_ms(now), **fields).model_dump(exclude_defaults=True)
        for key in start.keys() & {"address", "name", "state", "settings", "heard"}:
            start[key] = self._masked(start[key])
        self._part_bytes = 0
        self._sink.write(write_entry(self._new_entry(now, mark, json.dumps(start))), begins_part=True)

    def _masked(self, value: object) -> object:
        if isinstance(value, dict):
            return {key: self._masked(item) for key, item in value.items()}
        if isinstance(value, tuple):
            return [self._masked(item) for item in value]
        return self._secrets.masked_note(value) if isinstance(value, str) else value

    @contextmanager
    def _noting_a_crash(self, now: float) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._finish_entry(now, [], [], error)
            raise

    @contextmanager
    def _harmlessly(self) -> Iterator[None]:
        """Stops the recording on any fault in the block, so that such a fault never costs the match."""
        try:
            yield
        except Exception:
            if self._is_recording:
                _log.exception("the rest of this connection's conversation is not written down")
            self._is_recording = False


def _clock_ms(now: float) -> int:
    return int(1000 * now) + 1
