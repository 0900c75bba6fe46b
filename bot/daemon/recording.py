"""A connection whose conversation is written to a file."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from bot.config.server import ServerConfig
from bot.daemon.conversation_file import ConversationFile
from protocols.conversation.recorder import Recorder
from protocols.conversation.values import Account
from protocols.link import Link
from protocols.machine import Machine, ServerClient, Watch

CLOSE_SECONDS = 2


@asynccontextmanager
async def recorded(
    open_link: Callable[[Watch], AbstractAsyncContextManager[Link]],
    server: ServerConfig,
    path: Path,
    options: dict[str, Any],
    password: str | None,
    saved_state: str | None,
) -> AsyncIterator[Link]:
    """Opens a link, and records its conversation in the file. `options` are the fields of the protocol's options."""
    account = Account(
        release=_release(),
        protocol=server.protocol,
        address=server.address,
        name=server.username,
        has_password=bool(password),
        settings={key: value for key, value in options.items() if key != "ca_file"},
        state=saved_state,
    )
    file = ConversationFile(path, round(server.conversation_megabytes * 1e6))
    recorder: Recorder | None = None

    def watch(client: ServerClient[Any], now: float) -> Machine[Any]:
        nonlocal recorder
        recorder = Recorder(client, now, time.time(), account, password, file)
        return recorder

    reason = "we hung up"
    try:
        async with open_link(watch) as link:
            yield link
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise
    finally:
        if recorder:
            recorder.end(reason, asyncio.get_running_loop().time())
        file.close()
        await asyncio.to_thread(file.wait, CLOSE_SECONDS)


@cache
def _release() -> str:
    try:
        return metadata.version("rollgammon")
    except metadata.PackageNotFoundError:
        return "unknown"
