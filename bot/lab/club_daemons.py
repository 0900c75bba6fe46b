"""Runs real daemons against a club on loopback, with accounts and state that last only for the run."""

import asyncio
import secrets
import tempfile
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from bot.club.server import Club
from bot.config.settings import Config
from bot.config.time_control import PRESETS, TimeControl
from bot.daemon.daemon import Daemon, Listener
from bot.thinker.interface import Thinker
from engine.rules.stakes import MAX_MATCH_LENGTH

NET_ALONE = TimeControl(move_seconds=0.001)
"""A time control that is too short for any rollout, so the net alone decides."""


def club_config(
    club: Club, folder: Path, players: Mapping[str, Mapping[str, Any]], control: TimeControl = PRESETS["default"]
) -> Config:
    """Builds a config that logs each player in to the club. `players` maps names to further [[servers]] keys."""
    password_file = folder / "password"
    if not password_file.exists():
        password_file.write_text(secrets.token_hex(8))
    login = {"protocol": "fibs", "address": club.address, "password_file": password_file}
    manners = {"resign_lost_games": True, "invitations": {"max_length": MAX_MATCH_LENGTH}}
    servers = [{"name": name, "username": name, **login, **manners, **keys} for name, keys in players.items()]
    return Config.model_validate({"state_dir": folder, "servers": servers, "time_controls": {"default": control}})


@asynccontextmanager
async def club_daemon(
    club: Club,
    thinker: Thinker,
    players: Mapping[str, Mapping[str, Any]],
    control: TimeControl = PRESETS["default"],
    listeners: Iterable[Listener] = (),
) -> AsyncIterator[Daemon]:
    with tempfile.TemporaryDirectory(prefix="rollgammon-") as folder:
        async with running(Daemon(club_config(club, Path(folder), players, control), thinker), listeners) as daemon:
            yield daemon


@asynccontextmanager
async def running(daemon: Daemon, listeners: Iterable[Listener] = ()) -> AsyncIterator[Daemon]:
    """Runs the daemon while the block does, and enters the block once all its servers are online."""
    async with asyncio.TaskGroup() as tasks:
        with daemon.stream.subscribe() as events:
            tasks.create_task(daemon.run(listeners))
            async for _ in events:
                if [one.state for one in daemon.status().servers] == ["online"] * len(daemon.config.servers):
                    break
        yield daemon
        daemon.stop()
