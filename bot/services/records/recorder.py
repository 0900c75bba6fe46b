"""Writes the daemon's events to the records as they happen, on a thread of its own."""

import asyncio
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from bot.daemon.daemon import Daemon
from bot.daemon.stream import Subscription
from bot.services.records.database import FILE_NAME, open_for_writing
from bot.services.records.matches import unfinished_match_id
from bot.services.records.statements import Statement, Translator
from engine.errors import InputError

MAX_BACKLOG = 10_000
"""The most events that are kept in memory while the disk fails. The oldest are dropped first."""
RETRY_SECONDS = 2
COMPLAINT_SECONDS = 300
PAUSE_SECONDS = 0.025
"""The pause after each write, which lets the events of many matches share a transaction and a wake-up of the thread."""

log = logging.getLogger(__name__)


class MatchRecorder:
    def __init__(self, state_dir: Path, capacity: int = MAX_BACKLOG) -> None:
        self.problem: str | None = None
        """The reason why the records cannot be written at present, or None."""
        self.lost = 0
        """The number of events that were dropped, and will never be written."""
        self._state_dir = state_dir
        self._backlog: deque[list[Statement]] = deque()
        self._capacity = capacity
        self._database: sqlite3.Connection | None = None
        self._complain_at = 0.0

    async def listen(self, daemon: Daemon) -> None:
        daemon.consult_records(partial(unfinished_match_id, self._state_dir))
        with daemon.stream.subscribe() as events:
            await self.record(events)

    async def record(self, events: Subscription) -> None:
        """Writes the events to the records, until the events end."""
        thread, translator = ThreadPoolExecutor(1, thread_name_prefix="records"), Translator()
        try:
            while True:
                await self._flush(thread)
                await asyncio.sleep(PAUSE_SECONDS)
                if not await self._gather(events, translator):
                    break
            await self._flush(thread)
        finally:
            closed = thread.submit(self._close)
            thread.shutdown(wait=False)
            if self._backlog:
                log.error("%d events were never written to the records", self.lost + len(self._backlog))
        await asyncio.wrap_future(closed)

    async def _gather(self, events: Subscription, translator: Translator) -> bool:
        """Adds events to the backlog until it is time to write. It returns False when the events have ended."""
        with suppress(TimeoutError):
            async with asyncio.timeout(RETRY_SECONDS if self.problem else None):
                async for first in events:
                    self._backlog += filter(None, map(translator.statements, (first, *events.take_waiting())))
                    self.lost, events.dropped = self.lost + events.dropped, 0
                    while self.problem and len(self._backlog) > self._capacity:
                        self._backlog.popleft()
                        self.lost += 1
                    if self._backlog and not self.problem:
                        return True
                return False
        return True

    async def _flush(self, thread: ThreadPoolExecutor) -> None:
        path = self._state_dir / FILE_NAME
        try:
            await asyncio.get_running_loop().run_in_executor(thread, self._write, tuple(self._backlog))
        except (sqlite3.Error, OSError) as error:
            if self.problem is None or time.monotonic() >= self._complain_at:
                self._complain_at = time.monotonic() + COMPLAINT_SECONDS
                log.error("Cannot write %s (%s): playing on without records; %d events lost", path, error, self.lost)
            self.problem = str(error)
        else:
            if self.problem:
                log.warning("%s can be written again; %d events lost", path, self.lost)
            self.problem = None
            self._backlog.clear()

    def _write(self, batch: Sequence[list[Statement]]) -> None:
        """Writes the batch in one transaction, so that a batch that failed can be written again."""
        try:
            self._database = self._database or open_for_writing(self._state_dir)
            with self._database as database:
                for statements in batch:
                    for statement in statements:
                        _execute(database, statement)
        except sqlite3.Error:
            self._close()  # the file may be replaced or remounted before the next try
            raise

    def _close(self) -> None:
        if self._database:
            self._database.close()
            self._database = None


def _execute(database: sqlite3.Connection, statement: Statement) -> None:
    try:
        if callable(statement):
            statement(database)
        else:
            database.execute(*statement)
    except (sqlite3.IntegrityError, OverflowError, UnicodeError, InputError) as error:
        # The event is skipped. An absurd number or name from a server would fail at each try, and hold up all later
        # events.
        log.error("One event does not fit the records: %s", error)
