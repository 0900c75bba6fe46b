"""A TCP relay on loopback that can cut, silence or alter connections, as a bad network does."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from bot.lab.loopback import LOOPBACK

_READ_BYTES = 1 << 16

Tamper = Callable[[bytes], bytes]
"""A function that is given a line, and returns what is passed on in its place."""


@dataclass(eq=False)
class _Call:
    client: asyncio.StreamWriter
    server: asyncio.StreamWriter
    is_silent: bool = False


class Relay:
    def __init__(self, target_port: int, port: int = 0) -> None:
        self.port = port
        self.from_server: Tamper | None = None
        self.from_client: Tamper | None = None
        self._target_port = target_port
        self._calls: set[_Call] = set()
        self._tasks: set[asyncio.Task[None]] = set()

    async def __aenter__(self) -> Self:
        self._listener = await asyncio.start_server(self._admit, LOOPBACK, self.port)
        self.port = self._listener.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._listener.close()
        self.cut()
        await asyncio.gather(*self._tasks)

    def cut(self) -> None:
        for call in self._calls:
            call.is_silent = True
            call.client.close()
            call.server.close()

    def go_silent(self) -> None:
        """Makes the present connections stay open but carry nothing more. New connections still work."""
        for call in self._calls:
            call.is_silent = True

    def tell_client(self, data: bytes) -> None:
        for call in self._calls:
            if not call.is_silent:
                call.client.write(data)

    def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(self._serve(reader, writer))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _serve(self, from_client: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        try:
            from_server, server = await asyncio.open_connection(LOOPBACK, self._target_port)
        except OSError:
            client.close()
            return
        self._calls.add(call := _Call(client, server))
        if not self._listener.is_serving():
            self.cut()
        await asyncio.gather(
            self._carry(call, from_client, server, lambda: self.from_client),
            self._carry(call, from_server, client, lambda: self.from_server),
        )
        self._calls.remove(call)
        client.close()
        server.close()

    async def _carry(
        self, call: _Call, source: asyncio.StreamReader, sink: asyncio.StreamWriter, tamper: Callable[[], Tamper | None]
    ) -> None:
        with suppress(OSError):
            while data := await source.read(_READ_BYTES):
                passed = b""
                for line in data.splitlines(keepends=True):
                    if not call.is_silent:
                        passed += change(line) if (change := tamper()) else line
                if passed and not sink.is_closing():
                    sink.write(passed)
        if not call.is_silent:
            sink.close()
