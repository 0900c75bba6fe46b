"""Runs a protocol's state machine on a live connection."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Generic

from protocols.actions import Action
from protocols.events import Event
from protocols.link import Link, LinkError
from protocols.machine import Data, Machine

_PIECE_BYTES = 1 << 14
"""The most that is parsed in one turn of the event loop, so that a flood cannot hold up other connections."""
_MAX_UNPARSED_PIECES = 1024


class _MachineLink(Generic[Data]):
    """Reads and writes in tasks of its own, so that keep-alives go out however slowly the events are taken.

    Data is read as soon as it comes, even while earlier data waits to be parsed. So its wait is known.
    """

    def __init__(self, machine: Machine[Data]) -> None:
        self._machine: Machine[Data] = machine
        self._loop = asyncio.get_running_loop()
        self._events: asyncio.Queue[tuple[Event, float] | Exception] = asyncio.Queue()
        self._unparsed: deque[tuple[Data, float]] = deque()
        """The data that waits to be parsed, each piece with the time at which it was read."""
        self._read_at = self._loop.time()
        self._commands: asyncio.Queue[Data] = asyncio.Queue()
        self._timer: asyncio.TimerHandle | None = None
        self._has_ended = False

    async def __aiter__(self) -> AsyncIterator[Event]:
        while not isinstance(item := await self._events.get(), Exception):
            event, self._read_at = item
            yield event
        self._events.put_nowait(item)  # for whoever iterates again
        raise item

    def send(self, action: Action) -> None:
        self._advance(lambda now: self._machine.act(action, now))

    @property
    def lag_seconds(self) -> float:
        return self._machine.lag_seconds

    @property
    def waited_seconds(self) -> float:
        return self._loop.time() - self._read_at

    async def keep_reading(self, read: Callable[[], Awaitable[Data]]) -> None:
        self._advance()
        try:
            while not self._has_ended:
                self._receive(await read())
                await self._parsed_down_to(_MAX_UNPARSED_PIECES)
        except Exception as error:
            await self._parsed_down_to(0)  # the server's last lines may say why
            self.end(error)

    async def keep_writing(self, write: Callable[[Data], Awaitable[None]]) -> None:
        try:
            while True:
                await write(await self._commands.get())
        except Exception as error:
            self.end(error)

    def end(self, error: Exception) -> None:
        if self._timer:
            self._timer.cancel()
        if not self._has_ended:
            self._has_ended = True
            self._events.put_nowait(error)

    def _receive(self, data: Data) -> None:
        now, was_idle = self._loop.time(), not self._unparsed
        if isinstance(data, bytes) and len(data) > _PIECE_BYTES:
            self._unparsed += ((data[start : start + _PIECE_BYTES], now) for start in range(0, len(data), _PIECE_BYTES))
        else:
            self._unparsed.append((data, now))
        if was_idle:
            self._parse()

    def _parse(self) -> None:
        data, read_at = self._unparsed.popleft()
        self._advance(lambda now: self._machine.receive(data, now), read_at)
        if self._unparsed:
            self._loop.call_soon(self._parse)

    async def _parsed_down_to(self, pieces: int) -> None:
        while len(self._unparsed) > pieces:  # noqa: ASYNC110 (one is parsed in each turn)
            await asyncio.sleep(0)

    def _advance(self, feed: Callable[[float], None] | None = None, read_at: float | None = None) -> None:
        if self._has_ended:
            return
        now = self._loop.time()
        try:
            if feed:
                feed(now)
            for command in self._machine.poll(now):
                self._commands.put_nowait(command)
        except Exception as error:  # in a timer's callback the error would be lost, and the match would hang
            self.end(error)
            return
        for event in self._machine.take_events():
            self._events.put_nowait((event, read_at or now))
        if self._machine.failure:
            self.end(self._machine.failure)
            return
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_at(self._machine.wake_at, self._advance)


@asynccontextmanager
async def running(
    machine: Machine[Data], read: Callable[[], Awaitable[Data]], write: Callable[[Data], Awaitable[None]]
) -> AsyncIterator[Link]:
    """Runs the machine on a connection, and gives its Link. `read` and `write` raise LinkError when that is lost."""
    link = _MachineLink(machine)
    tasks = [asyncio.create_task(link.keep_reading(read)), asyncio.create_task(link.keep_writing(write))]
    try:
        yield link
    finally:
        link.end(LinkError("the connection was closed"))
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
