"""Tests the connection to a server without playing there, and without disturbing a running daemon or a match."""

import asyncio
import fcntl
import os
import time
from pathlib import Path

from pydantic import ValidationError
from websockets.exceptions import WebSocketException

from bot.config.server import ServerConfig
from bot.daemon.connecting import adapter_for, connect
from bot.daemon.state import ServerMemory
from engine.errors import InputError
from protocols.events import LoggedIn
from protocols.link import LinkError

SEAT_SECONDS = 6 * 3600
"""An unfinished bgammon.org match whose state was last written this long ago is taken to be over. That server removes a
player who has been left alone for 15 minutes.
"""


async def check_server(server: ServerConfig, state_dir: Path, seconds: float) -> str:
    """Tries the server, and returns a description of what was found.

    Raises LinkError if the server cannot be used, and InputError if the password cannot be read.
    """
    objection = _daemon_in(state_dir) or _seat_kept(server, state_dir)
    failure = f"cannot connect to {server.address}: timed out after {seconds:g} s"

    def on_connected() -> None:
        nonlocal failure
        failure = f"{server.address} has not answered the login for {seconds:g} s"

    try:
        async with asyncio.timeout(seconds):
            if not objection:
                # This leaves at the first event, before the client gets ready for invitations or creates a match.
                async with connect(server, None) as link:
                    on_connected()
                    login = await anext(event async for event in link if isinstance(event, LoggedIn))
                return f"logged in as {login.name}, and left"
            await adapter_for(server).probe(on_connected)
            return f"it answers; the login was not tried, since {objection}"
    except InputError:
        raise
    except TimeoutError:
        raise LinkError(failure) from None
    except (OSError, EOFError, ValueError, WebSocketException) as error:
        raise LinkError(f"cannot connect to {server.address}: {error}") from error


def _daemon_in(state_dir: Path) -> str | None:
    """Returns a reason not to log in if a daemon is using the state directory.

    On FIBS a second login would throw that daemon out of its match. bgammon.org would only say that the name is taken.
    """
    try:
        descriptor = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        finally:
            os.close(descriptor)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except BlockingIOError:
        return f"a daemon is using {state_dir}"
    except OSError as error:
        return f"a daemon may be using {state_dir} ({error.strerror})"
    return None


def _seat_kept(server: ServerConfig, state_dir: Path) -> str | None:
    """Returns a reason not to log in if the server would put the bot back into an unfinished match without asking."""
    if server.traits.saves_matches:
        return None
    path = state_dir / "servers" / f"{server.name.lower()}.json"
    try:
        is_recent = time.time() - path.stat().st_mtime < SEAT_SECONDS
        matches = ServerMemory.model_validate_json(path.read_bytes()).matches
    except (OSError, ValidationError):
        return None
    return f"it could rejoin the unfinished match with {[*matches][-1]}" if matches and is_recent else None
