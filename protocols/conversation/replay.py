"""Feeds a conversation to a real client. The clock and the bot's decisions come from the file, so nothing waits."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from pydantic import TypeAdapter

from engine.errors import UnreadableError
from protocols.bgammon import client as bgammon
from protocols.bgammon.options import Options as BgammonOptions
from protocols.conversation.lines import ACTION, CONNECT, END, GAP, HEARD, RECAP, ConversationEntry, write_line
from protocols.conversation.masking import MASK, Secrets
from protocols.conversation.values import FAILED, Result, Start, are_alike, read_action, results_of
from protocols.events import Event
from protocols.fibs import client as fibs
from protocols.fibs.options import Options as FibsOptions
from protocols.link import LinkError
from protocols.machine import ServerClient


@dataclass(slots=True)
class Step:
    """One entry of the conversation, and what today's client does with it."""

    entry: ConversationEntry
    start: Start | None = None
    """The starting point, if a new client starts at this entry."""
    is_fed: bool = False
    is_compared: bool = False
    results: list[Result] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    logged: list[logging.LogRecord] = field(default_factory=list)
    error: Exception | None = None

    @property
    def findings(self) -> list[str]:
        """Describes where the client fails, warns, or acts differently from the recording."""
        found = [f"warns: {record.getMessage()}" for record in self.logged if record.levelno >= logging.WARNING]
        found += [f"fails: {text}" for mark, text in self.results if mark == FAILED]
        for recorded, now in zip_longest(self.entry.results, self.results) if self.is_compared else ():
            if not (recorded and now and are_alike(recorded, now)):
                then, instead = (write_line(*one) if one else "nothing more" for one in (recorded, now))
                return [*found, f"acts otherwise: recorded {then}; now {instead}"]
        return found


def replay(entries: Iterable[ConversationEntry]) -> Iterator[Step]:
    """Yields a step for each entry. Raises UnreadableError if no client can be built from a connect or a recap."""
    run: _ReplayedClient | None = None
    for entry in entries:
        step = Step(entry)
        if entry.mark in (END, GAP):
            run = None
        elif entry.mark in (CONNECT, RECAP):
            start = Start.model_validate_json(entry.text)
            if entry.mark == CONNECT or run is None or (start.is_exact and not run.start.is_exact):
                step.start, run = start, _ReplayedClient(start, step)
        elif run:
            run.feed(step)
        if step.error:
            run = None
        yield step


class _ReplayedClient:
    """One client that is being replayed, from its starting point on."""

    def __init__(self, start: Start, step: Step) -> None:
        self.start = start
        self._clock_less_unix_ms = start.clock_ms - step.entry.unix_ms
        self._secrets = Secrets(start.protocol, MASK)
        with _logging_to(step.logged):
            try:
                self._client = _new_client(start)
            except (ValueError, LinkError):
                raise UnreadableError(f"line {step.entry.line}: the name or the settings cannot be used") from None
            if step.entry.mark == RECAP:
                try:
                    self._catch_up(step.entry.line)
                except Exception as error:
                    step.error, step.results = error, results_of([], [], error, self._secrets)

    def feed(self, step: Step) -> None:
        """Passes one entry to the client as the live transport would, and notes the results in the step."""
        entry, commands = step.entry, []
        now = (entry.unix_ms + self._clock_less_unix_ms) / 1000
        data = self._data(entry.text, entry.line) if entry.mark == HEARD else None
        with _logging_to(step.logged):
            try:
                if data is not None:
                    self._client.receive(data, now)
                elif entry.mark == ACTION:
                    self._client.act(read_action(entry.text), now)
                commands = self._client.poll(now)
                step.events, step.error = self._client.take_events(), self._client.failure
            except Exception as error:
                step.error = error
        step.results = results_of(commands, step.events, step.error, self._secrets)
        step.is_fed, step.is_compared = True, self.start.is_exact

    def _catch_up(self, line: int) -> None:
        client, start = self._client, self.start
        client.poll(start.started_at)
        for text in start.heard:
            client.receive(self._data(text, line), start.heard_at)
            client.poll(start.heard_at)
        client.take_events()
        for seconds in start.round_trips:
            client.round_trips.add(seconds)

    def _data(self, text: str, line: int) -> bytes | str:
        try:
            return text.encode("latin-1") if self.start.protocol == "fibs" else text
        except UnicodeEncodeError:
            raise UnreadableError(f"line {line}: FIBS sends bytes, so no escape can be above \\xff") from None


def _new_client(start: Start) -> ServerClient[Any]:
    if start.protocol == "fibs":
        options = TypeAdapter(FibsOptions).validate_python(start.settings)
        return fibs.Client(start.name, MASK, options, start.state, start.started_at)
    settings = TypeAdapter(BgammonOptions).validate_python(start.settings)
    return bgammon.Client(start.name, MASK if start.has_password else None, settings, start.started_at)


class _Collector(logging.Handler):
    def __init__(self, records: list[logging.LogRecord]) -> None:
        super().__init__()
        self._records = records

    def emit(self, record: logging.LogRecord) -> None:
        self._records.append(record)


@contextmanager
def _logging_to(records: list[logging.LogRecord]) -> Iterator[None]:
    log = logging.getLogger("protocols")
    level, handlers, propagates = log.level, log.handlers, log.propagate
    log.setLevel(logging.DEBUG)
    log.handlers, log.propagate = [_Collector(records)], False
    try:
        yield
    finally:
        log.setLevel(level)
        log.handlers, log.propagate = handlers, propagates
