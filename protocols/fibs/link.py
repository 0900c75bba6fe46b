"""A FIBS connection over TCP."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from protocols.fibs.client import Client
from protocols.fibs.options import Options
from protocols.link import HungUpError, Link, LinkError
from protocols.machine import Watch, unwatched
from protocols.transport import running

_READ_BYTES = 1 << 20
"""The size of a read. It is more than can have piled up, so each read takes all that has come."""
_CLOSE_SECONDS = 1.0
_DEFAULTS = Options()


@asynccontextmanager
async def connect(
    host: str,
    port: int,
    username: str,
    password: str,
    options: Options = _DEFAULTS,
    saved_state: str | None = None,
    watch: Watch = unwatched,
) -> AsyncIterator[Link]:
    """Connect and start logging in; LoggedIn is the first event. `saved_state` is that of the last StateChanged."""
    now = asyncio.get_running_loop().time()
    client = Client(username, password, options, saved_state, now)
    machine = watch(client, now)
    try:
        async with asyncio.timeout(options.silence_seconds):
            reader, writer = await asyncio.open_connection(host, port)
    except (OSError, UnicodeError) as error:
        raise LinkError(f"cannot connect to {host}:{port}: {str(error) or 'timed out'}") from error

    async def read() -> bytes:
        try:
            data = await reader.read(_READ_BYTES)
        except OSError as error:
            raise HungUpError(f"the connection to {host}:{port} was lost: {error}") from error
        if not data:
            raise HungUpError(f"{host}:{port} closed the connection")
        return data

    async def write(command: bytes) -> None:
        writer.write(command)
        with suppress(OSError):  # the next read reports the loss, after the server's last lines
            await writer.drain()

    try:
        async with running(machine, read, write) as link:
            yield link
    finally:
        if client.is_logged_in and not writer.is_closing():
            writer.write(b"bye\r\n")
        writer.close()
        try:
            async with asyncio.timeout(_CLOSE_SECONDS):
                await writer.wait_closed()
        except OSError:
            writer.transport.abort()
