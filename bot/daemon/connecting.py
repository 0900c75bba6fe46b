"""Opens the connection that a server's config describes."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from functools import partial

import protocols.bgammon.link
import protocols.bgammon.options
import protocols.fibs.link
import protocols.fibs.options
from bot.config.server import ServerConfig
from bot.daemon.recording import recorded
from protocols.link import Link
from protocols.machine import Watch, unwatched

Connector = Callable[[ServerConfig, str | None], AbstractAsyncContextManager[Link]]
"""Opens a connection to a server. The second argument is the protocol's saved state."""


def connect(server: ServerConfig, saved_state: str | None) -> AbstractAsyncContextManager[Link]:
    password = server.password()
    open_link = partial(_open_link, server, password, saved_state)
    if server.conversation_file is None:
        return open_link(unwatched)
    options = _bgammon_options(server) if server.protocol == "bgammon" else _fibs_options(server)
    return recorded(open_link, server, server.conversation_file, options, password, saved_state)


def _open_link(
    server: ServerConfig, password: str | None, saved_state: str | None, watch: Watch
) -> AbstractAsyncContextManager[Link]:
    if server.protocol == "bgammon":
        return protocols.bgammon.link.connect(
            server.address, server.username, password, _bgammon_options(server), watch
        )
    return protocols.fibs.link.connect(
        *server.host_and_port, server.username, password or "", _fibs_options(server), saved_state, watch
    )


def needs_new_connection(old: ServerConfig, new: ServerConfig) -> bool:
    return _essentials(old) != _essentials(new)


def _essentials(server: ServerConfig) -> tuple[object, ...]:
    recording = server.conversation_file, server.conversation_megabytes
    return server.protocol, server.address, server.username, recording, _fibs_options(server), _bgammon_options(server)


def _fibs_options(server: ServerConfig) -> protocols.fibs.options.Options:
    return protocols.fibs.options.Options(
        command_gap_seconds=server.command_gap_seconds,
        watchdog_seconds=server.watchdog_seconds,
        keepalive_seconds=server.keepalive_seconds,
        silence_seconds=server.silence_seconds,
        stall_seconds=server.stall_seconds,
    )


def _bgammon_options(server: ServerConfig) -> protocols.bgammon.options.Options:
    return protocols.bgammon.options.Options(
        match_length=server.match_length,
        match_name=server.match_name,
        pass_by_position=server.pass_by_position,
        ca_file=server.ca_file,
        stall_seconds=server.stall_seconds,
    )
