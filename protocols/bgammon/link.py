"""A bgammon.org connection over WebSocket."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from websockets.asyncio.client import connect as open_websocket
from websockets.exceptions import ConnectionClosed, InvalidURI, WebSocketException

from protocols.bgammon.client import Client
from protocols.bgammon.options import Options
from protocols.link import Link, LinkError, LoginError
from protocols.machine import Watch, unwatched
from protocols.transport import running

_DEFAULTS = Options()
_CLOSE_SECONDS = 1.0
# A frame over the configured size is skipped, and one that is this many times larger ends the connection.
_HARD_LIMIT_FACTOR = 16

# At debug level websockets logs every frame, and the first has the password in it.
_wire_log = logging.getLogger(f"{__name__}.wire")
_wire_log.setLevel(logging.INFO)


@asynccontextmanager
async def connect(
    url: str, username: str, password: str | None, options: Options = _DEFAULTS, watch: Watch = unwatched
) -> AsyncIterator[Link]:
    """Connect and start logging in, as a guest bot if there is no password. LoggedIn is the first event."""
    now = asyncio.get_running_loop().time()
    machine = watch(Client(username, password, options, now), now)
    tls = await asyncio.to_thread(_tls_context, options) if url.lower().startswith("wss:") else None
    try:
        socket = await open_websocket(
            url,
            ssl=tls,
            proxy=None,
            ping_interval=None,  # the server has pings of its own, and does not count these
            close_timeout=_CLOSE_SECONDS,
            max_size=_HARD_LIMIT_FACTOR * options.max_frame_bytes,
            logger=_wire_log,
        )
    except InvalidURI as error:
        raise LoginError(str(error)) from error
    except (OSError, EOFError, ValueError, WebSocketException) as error:
        raise LinkError(f"cannot connect to {url}: {str(error) or 'timed out'}") from error

    async def read() -> str:
        try:
            while not isinstance(frame := await socket.recv(), str):
                pass
        except ConnectionClosed as error:
            raise LinkError(f"the connection to {url} has ended: {error}") from error
        return frame

    async def write(command: str) -> None:
        with suppress(ConnectionClosed):  # the next read reports the loss, after the server's last messages
            await socket.send(command)

    try:
        async with running(machine, read, write) as link:
            yield link
    finally:
        await socket.close()  # without `leave`, so that the next login is seated in the same match


def _tls_context(options: Options) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=options.ca_file)
    except OSError as error:
        raise LoginError(f"cannot use the CA file {options.ca_file}: {error.strerror}") from error
