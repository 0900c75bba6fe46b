"""Opens the connection that a server's config describes, with one adapter class for each protocol.

The other differences between protocols are facts in `bot/config/protocol_traits.py`.
"""

import asyncio
import ssl
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, closing, suppress
from dataclasses import asdict
from functools import partial
from urllib.parse import urlsplit

from websockets.asyncio.client import connect as open_websocket

import protocols.bgammon.link
import protocols.fibs.link
from bot.config.advice import Cause, advice_for, password_source
from bot.config.protocol_traits import ProtocolName
from bot.config.server import ServerConfig
from bot.daemon.recording import recorded
from engine.errors import InputError
from protocols.bgammon.options import Options as BgammonOptions
from protocols.fibs.messages import Kind
from protocols.fibs.options import Options as FibsOptions
from protocols.fibs.reader import Reader
from protocols.link import Link
from protocols.machine import Watch, unwatched

Connector = Callable[[ServerConfig, str | None], AbstractAsyncContextManager[Link]]
"""Opens a connection to a server. The second argument is the protocol's saved state."""


class ProtocolAdapter(ABC):
    """Reaches one configured server in its own protocol."""

    def __init__(self, server: ServerConfig) -> None:
        self._server = server

    @abstractmethod
    def options(self) -> FibsOptions | BgammonOptions:
        """Returns the protocol's options, as the server's config sets them."""

    @abstractmethod
    def open(self, password: str | None, saved_state: str | None, watch: Watch) -> AbstractAsyncContextManager[Link]:
        """Connects and logs in."""

    @abstractmethod
    async def probe(self, on_connected: Callable[[], None]) -> None:
        """Checks that the server speaks this protocol, without logging in.

        It calls `on_connected` if it goes on to wait for the server's greeting.
        """

    @abstractmethod
    def advice(self, error: BaseException) -> str:
        """Returns what the operator can do about a failure to connect or to log in."""


class _FibsAdapter(ProtocolAdapter):
    def options(self) -> FibsOptions:
        server = self._server
        return FibsOptions(
            command_gap_seconds=server.command_gap_seconds,
            watchdog_seconds=server.watchdog_seconds,
            keepalive_seconds=server.keepalive_seconds,
            silence_seconds=server.silence_seconds,
            stall_seconds=server.stall_seconds,
        )

    def open(self, password: str | None, saved_state: str | None, watch: Watch) -> AbstractAsyncContextManager[Link]:
        server = self._server
        return protocols.fibs.link.connect(
            *server.host_and_port, server.username, password or "", self.options(), saved_state, watch
        )

    async def probe(self, on_connected: Callable[[], None]) -> None:
        stream, writer = await asyncio.open_connection(*self._server.host_and_port)
        on_connected()
        reader = Reader(self.options().max_line_bytes)
        with closing(writer):
            while data := await stream.read(1 << 14):
                if any(message.kind is Kind.LOGIN_PROMPT for message in reader.feed(data)):
                    return
        raise EOFError("it closed the connection")

    def advice(self, error: BaseException) -> str:
        host, port = self._server.host_and_port
        is_here = host in ("localhost", "::1") or host.startswith("127.")
        return advice_for(
            error,
            {
                Cause.LOGIN: f"Check username, with its letter case, and {password_source(self._server)}. "
                f"To open an account, run `telnet {host} {port}` and log in as guest",
                Cause.PROTOCOL: "That port may not speak FIBS: check `address` and `protocol`. If they are right, the "
                "server may be full or limit quick reconnects: wait a minute",
            },
            keys="`address`",
            start=f"start `rollgammon club --port {port}`" if is_here else "wait for the server",
            protocol="FIBS",
        )


class _BgammonAdapter(ProtocolAdapter):
    def options(self) -> BgammonOptions:
        server = self._server
        return BgammonOptions(
            match_length=server.match_length,
            match_name=server.match_name,
            pass_by_position=server.pass_by_position,
            ca_file=server.ca_file,
            stall_seconds=server.stall_seconds,
        )

    def open(self, password: str | None, saved_state: str | None, watch: Watch) -> AbstractAsyncContextManager[Link]:
        server = self._server
        return protocols.bgammon.link.connect(server.address, server.username, password, self.options(), watch)

    async def probe(self, on_connected: Callable[[], None]) -> None:
        tls = ssl.create_default_context(cafile=self._server.ca_file) if self._is_encrypted else None
        async with open_websocket(self._server.address, ssl=tls, proxy=None, close_timeout=1):
            pass

    def advice(self, error: BaseException) -> str:
        return advice_for(
            error,
            {
                Cause.LOGIN: f"Check username and {password_source(self._server)}; "
                "without a password the bot is a guest",
                Cause.BAD_NAME: "Choose another username",
                Cause.NAME_TAKEN: "Stop the other program of that name, or choose another username; after a lost "
                "connection the name is free within 40 s",
                Cause.BANNED: "Ask the server's administrator",
                Cause.NO_GUESTS: "Register an account, and set username and password_env",
            },
            keys="`address`",
            start="wait for the server",
            protocol="bgammon's WebSocket protocol",
            ca_file="ca_file",
            tls="a port without TLS needs ws://" if self._is_encrypted else "a TLS port needs wss://",
        )

    @property
    def _is_encrypted(self) -> bool:
        return urlsplit(self._server.address).scheme == "wss"


_ADAPTERS: dict[ProtocolName, Callable[[ServerConfig], ProtocolAdapter]] = {
    "fibs": _FibsAdapter,
    "bgammon": _BgammonAdapter,
}


def adapter_for(server: ServerConfig) -> ProtocolAdapter:
    return _ADAPTERS[server.protocol](server)


def connect(server: ServerConfig, saved_state: str | None) -> AbstractAsyncContextManager[Link]:
    """Connects to the server and logs in, and records the conversation if the config asks for that."""
    adapter, password = adapter_for(server), server.password()
    open_link = partial(adapter.open, password, saved_state)
    if server.conversation_file is None:
        return open_link(unwatched)
    return recorded(open_link, server, server.conversation_file, asdict(adapter.options()), password, saved_state)


def needs_new_connection(old: ServerConfig, new: ServerConfig) -> bool:
    """Whether a reload has changed a setting that is fixed for as long as a connection lasts."""
    return _connection_settings(old) != _connection_settings(new)


def _connection_settings(server: ServerConfig) -> tuple[object, ...]:
    recording = server.conversation_file, server.conversation_megabytes
    return server.protocol, server.address, server.username, recording, adapter_for(server).options()


def server_failure(server: ServerConfig, error: BaseException) -> str:
    """Returns the error's message, followed by advice. It is meant for failures before the login has succeeded."""
    text = str(error)
    with suppress(InputError):
        if password := server.password():
            text = text.replace(password, "***")  # a server may echo the password
    return f"{text.rstrip('.')}. {adapter_for(server).advice(error)}"
