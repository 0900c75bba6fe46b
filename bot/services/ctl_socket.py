"""Both ends of the socket in the state directory, through which `ctl` reaches a daemon that has no broker.

A caller sends one line: `status`, `watch`, or a command in JSON. The daemon answers with lines of the same JSON that it
would publish over MQTT, and then hangs up.
"""

import asyncio
import json
import logging
import os
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager, suppress
from pathlib import Path

from bot.daemon.daemon import Daemon
from bot.services.mqtt.bridge import FAREWELL_SECONDS, STATUS_POLL_SECONDS
from bot.services.mqtt.commands import Responder
from bot.services.mqtt.payloads import Fields, encode, event_fields, status_fields
from bot.services.mqtt.remote import RECONNECT_SECONDS, NoAnswerError

FILE_NAME = "ctl.sock"
MAX_LINE_BYTES = 1 << 20
MAX_ADDRESS_BYTES = 100
"""The longest socket path that is used as it is. Operating systems allow only a little more than this."""
REQUEST_SECONDS = 10
_STATUS, _WATCH = "status", "watch"

log = logging.getLogger(__name__)


class CtlSocket:
    """Answers `ctl` on the daemon's end of the socket.

    The daemon holds the lock on the state directory, so any socket that it finds there was left by a dead daemon.
    """

    def __init__(self, daemon: Daemon, problems: Callable[[], list[str]]) -> None:
        self._daemon = daemon
        self._problems = problems
        self._responder = Responder(daemon, is_open=True, channel="ctl")
        self._calls: set[asyncio.Task[None]] = set()

    async def listen(self, daemon: Daemon) -> None:
        path = daemon.config.state_dir / FILE_NAME
        with daemon.stream.subscribe(capacity=1) as events, ExitStack() as stack:
            try:
                listening = stack.enter_context(_listening(path))
            except OSError as error:
                log.warning("Cannot listen on %s (%s): ctl will not reach this daemon", path, error.strerror or error)
                return
            server = await asyncio.start_unix_server(self._accept, sock=listening, limit=MAX_LINE_BYTES)
            try:
                async for _ in events:  # the events end when the daemon has stopped
                    pass
                server.close()
                if self._calls:
                    await asyncio.wait(self._calls, timeout=FAREWELL_SECONDS)
            finally:
                server.close()
                for call in self._calls:
                    call.cancel()
                await asyncio.gather(*self._calls, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        call = asyncio.create_task(self._answer(reader, writer))
        self._calls.add(call)
        call.add_done_callback(self._calls.discard)
        call.add_done_callback(lambda _: writer.transport.abort())

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # An error here ends only this caller's connection.
        with suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            request = (await asyncio.wait_for(reader.readuntil(), REQUEST_SECONDS)).strip()
            if request == _STATUS.encode():
                await _write(writer, self._status())
            elif request == _WATCH.encode():
                await self._report(reader, writer)
            else:
                await _write(writer, await self._responder.answer(request, is_retained=False))
            writer.close()
            await writer.wait_closed()

    async def _report(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Sends each event, and the status whenever it changes, until the watcher leaves or the daemon stops."""
        loop = asyncio.get_running_loop()
        shown, status_due, sent = None, loop.time(), 0
        with self._daemon.stream.subscribe() as events, suppress(StopAsyncIteration):
            while not reader.at_eof():
                if loop.time() >= status_due:
                    status_due = loop.time() + STATUS_POLL_SECONDS
                    if shown != (shown := self._status()):
                        await _write(writer, shown)
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(status_due):
                        event = await anext(events)
                    if fields := event_fields(event):
                        sent += 1
                        await _write(writer, fields | {"sequence": sent + events.dropped})
        if shown != (last := self._status()):
            await _write(writer, last)

    def _status(self) -> Fields:
        return status_fields(self._daemon.status(), self._problems())


async def _write(writer: asyncio.StreamWriter, fields: Fields) -> None:
    writer.write(f"{encode(fields)}\n".encode())
    await writer.drain()


@contextmanager
def _listening(path: Path) -> Iterator[socket.socket]:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_socket():
        path.unlink()
    with _address_of(path) as address, socket.socket(socket.AF_UNIX) as listening:
        listening.bind(address)
        try:
            path.chmod(0o600)  # before listening, so that no other account can ever connect
            listening.listen()
            yield listening
        finally:
            with suppress(OSError):
                path.unlink()


@contextmanager
def _address_of(path: Path) -> Iterator[str]:
    """Yields an address for the socket that is short enough to bind or connect to.

    A long path is reached through an open descriptor of its folder, which on Linux has a short name under /proc.
    """
    if len(os.fsencode(path)) <= MAX_ADDRESS_BYTES:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        short = Path(f"/proc/self/fd/{folder}")
        yield str(short / path.name if short.is_dir() else path)
    finally:
        os.close(folder)


async def send(state_dir: Path, command: Fields, seconds: float) -> Fields:
    """Sends a command to the daemon, and returns its reply."""
    return await _ask(state_dir, encode({"id": secrets.token_hex(12), **command}), seconds)


async def read_status(state_dir: Path, seconds: float) -> Fields:
    return await _ask(state_dir, _STATUS, seconds)


async def watch(state_dir: Path, show: Callable[[Fields], None], warn: Callable[[str], None]) -> None:
    """Passes each status and event to `show`, until cancelled.

    It raises NoAnswerError if the first connection fails. After that it warns and reconnects.
    """
    has_connected = is_connected = False
    while True:
        try:
            async with _calling(state_dir, _WATCH) as read:
                while True:
                    show(await read())
                    has_connected = is_connected = True
        except NoAnswerError:
            if not has_connected:
                raise
            if is_connected:
                warn(f"lost the daemon at {state_dir / FILE_NAME}; trying again")
            is_connected = False
        await asyncio.sleep(RECONNECT_SECONDS)


async def _ask(state_dir: Path, request: str, seconds: float) -> Fields:
    try:
        async with asyncio.timeout(seconds), _calling(state_dir, request) as read:
            return await read()
    except TimeoutError:
        raise NoAnswerError(f"no answer from the daemon at {state_dir / FILE_NAME} within {seconds:g} s") from None


@asynccontextmanager
async def _calling(state_dir: Path, request: str) -> AsyncIterator[Callable[[], Awaitable[Fields]]]:
    """Sends the request, and yields a function that reads the next answer.

    A failure to connect or to read raises NoAnswerError.
    """
    path = state_dir / FILE_NAME
    try:
        with _address_of(path) as address:
            reader, writer = await asyncio.open_unix_connection(address, limit=MAX_LINE_BYTES)
    except (FileNotFoundError, ConnectionRefusedError):
        raise NoAnswerError(f"no daemon at {path}: it has stopped, is still starting, or uses a broker") from None
    except PermissionError:
        raise NoAnswerError(f"cannot open {path}: only the daemon's account may") from None
    except OSError as error:
        raise NoAnswerError(f"cannot open {path}: {error.strerror or error}") from None

    async def read() -> Fields:
        with suppress(OSError, ValueError, RecursionError):
            if isinstance(fields := json.loads(await reader.readline()), dict):
                return fields
        raise NoAnswerError(f"the daemon at {path} hung up without an answer")

    with closing(writer):
        writer.write(f"{request}\n".encode())
        yield read
