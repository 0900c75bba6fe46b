"""The club as a process of its own: settings from a file, and signals."""

import asyncio
import logging
import signal
from collections.abc import Mapping
from pathlib import Path

from pydantic import ValidationError

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.load import explain, load_toml
from engine.errors import InputError

_log = logging.getLogger(__name__)


async def serve(config: Path | None, overrides: Mapping[str, object]) -> None:
    """Until SIGINT or SIGTERM. SIGHUP reads the tournaments again."""
    settings = _settings(config, overrides)
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stopping.set)
    async with Club(settings) as club:
        if config:
            loop.add_signal_handler(signal.SIGHUP, _reopen_tournaments, club, config)
        print(f"The club is listening on {club.address}", flush=True)
        if not settings.state_dir:
            _log.warning("without --state-dir, accounts, matches and tournaments are forgotten when the club stops")
        await stopping.wait()


def _settings(config: Path | None, overrides: Mapping[str, object]) -> ClubSettings:
    from_file = load_toml(config, ClubSettings) if config else ClubSettings()
    try:
        return ClubSettings.model_validate({**dict(from_file), **overrides})
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _reopen_tournaments(club: Club, config: Path) -> None:
    try:
        tournaments = load_toml(config, ClubSettings).tournaments
    except InputError as error:
        _log.error("%s; nothing was changed", error)
        return
    for tournament in tournaments:
        club.director.open(tournament)
