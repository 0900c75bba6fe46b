"""The club as a process of its own: settings from a file, and signals."""

import asyncio
import logging
import signal
from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.load import explain, load_toml
from bot.process.signals import STOP_SIGNALS, handling
from engine.errors import InputError

_log = logging.getLogger(__name__)


async def serve(config: Path | None, overrides: Mapping[str, object]) -> None:
    """Until SIGINT or SIGTERM. SIGHUP reads the tournaments again."""
    settings = _settings(config, overrides)
    stopping = asyncio.Event()
    with handling(stopping.set, *STOP_SIGNALS):
        async with Club(settings) as club:
            with handling(partial(_reopen_tournaments, club, config), signal.SIGHUP) if config else nullcontext():
                print(f"The club is listening on {club.address}", flush=True)
                if not settings.state_dir:
                    _log.warning(
                        "without --state-dir, accounts, matches and tournaments are forgotten when the club stops"
                    )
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
