"""Runs the club as a process of its own, with settings from a file and handlers for signals."""

import asyncio
import logging
import signal
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.load import explain, load_toml, top_level_keys
from bot.config.settings import Config
from bot.process.signals import STOP_SIGNALS, handling
from engine.errors import InputError

_log = logging.getLogger(__name__)


async def serve(config: Path | None, overrides: Mapping[str, object]) -> None:
    """Runs the club until SIGINT or SIGTERM. SIGHUP makes it read the config's tournaments again."""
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


def is_club_config(path: Path) -> bool:
    """Whether the file has more keys that only a club knows than keys that only a daemon knows."""
    keys = top_level_keys(path)
    return "servers" not in keys and len(keys & ClubSettings.model_fields.keys()) > len(
        keys & Config.model_fields.keys()
    )


def club_summary(settings: ClubSettings) -> Iterator[str]:
    """Describes in words what a club's config means, for `check-config`."""
    ways_in = ["at their first login"] * settings.auto_register + ["as a guest"] * settings.guests
    yield f"Listens:   on {settings.host}, port {settings.port}"
    yield f"State:     {settings.state_dir or 'none; everything is forgotten when the club stops'}"
    yield f"Accounts:  {'anybody can open one ' + ' or '.join(ways_in) if ways_in else 'no new ones can be opened'}"
    if operators := [account.name for account in settings.accounts if account.operator]:
        yield f"Operators: {', '.join(operators)}"
    yield f"Clock:     {settings.time_control or 'none'}"
    for event in settings.tournaments:
        starts = [f"when {event.players} players have registered"] * ("players" in event.model_fields_set)
        starts += [f"at {event.starts_at:%Y-%m-%d %H:%M %Z}"] if event.starts_at else []
        yield ""
        yield f"Tournament {event.id}: {event.title} ({event.format.replace('_', ' ')})"
        yield f"  It starts {' or '.join(starts) or 'when an operator says so'}."
        yield f"  A round that has not begun after {event.no_show_seconds:g} s is forfeited."
        for number in range(1, (last := max(len(event.lengths), len(event.time_controls))) + 1):
            control = event.time_control(number) or settings.time_control or "no clock"
            yield f"  Round {number}{' and later' * (number == last)}: to {event.length(number)}, with {control}."


def _settings(config: Path | None, overrides: Mapping[str, object]) -> ClubSettings:
    if config and "servers" in top_level_keys(config):
        raise InputError(f"{config} is a bot's config, for `rollgammon run`; `rollgammon init host` writes a club's")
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
