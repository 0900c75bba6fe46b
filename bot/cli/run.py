"""`rollgammon run` and `rollgammon check-config`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from engine.errors import InputError

MAX_TIMEOUT_SECONDS = 3600

DaemonConfig = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The daemon's config.")]


def run(config: DaemonConfig = None) -> None:
    """Run the daemon: play on the config's servers until stopped.

    The first SIGTERM or Ctrl-C finishes the running matches, and the second leaves at once. SIGHUP reloads the config.
    """
    path = _given(config)

    from bot.cli.running import run_daemon
    from bot.club.serve import is_club_config

    if is_club_config(path):
        raise InputError(f"{path} is a club's config, for `rollgammon club --config`; `rollgammon init` writes a bot's")
    run_daemon(path)


def check_config(
    file: Annotated[
        Path | None,
        typer.Argument(help="The config to check, which may be given with --config instead.", show_default=False),
    ] = None,
    config_file: DaemonConfig = None,
    connect: Annotated[
        bool, typer.Option("--connect", help="Also try each server, the scheduler and the broker. It plays nothing.")
    ] = False,
    timeout: Annotated[float, typer.Option(metavar="S", help="The seconds to wait for each connection.")] = 10,
) -> None:
    """Check a bot's or a club's config, and show whom it plays and under which time controls."""
    if file and config_file:
        raise InputError("name the config once: as FILE or with --config")
    if not 0 < timeout <= MAX_TIMEOUT_SECONDS:
        raise InputError(f"--timeout must be above 0 and at most {MAX_TIMEOUT_SECONDS} seconds, not {timeout:g}")
    file = _given(file or config_file)

    from bot.cli.running import read_daemon_config
    from bot.club.serve import is_club_config
    from bot.config.summary import summary
    from bot.services.logs import printable
    from bot.thinker.opening import check_settings

    if is_club_config(file):
        _check_club_config(file, connect)
        return
    config = read_daemon_config(file, check_passwords=False)
    check_settings(config.cluster, config.engine)
    for line in (f"{file} is valid.", "", *summary(config)):
        print(printable(line))
    # A missing secret is only a warning, because a config is often checked outside the environment that it runs in.
    passwords = [server.password for server in config.servers] + ([config.mqtt.password] if config.mqtt else [])
    for read_secret in [*([] if connect else passwords), config.web.token]:
        try:
            read_secret()
        except InputError as error:
            print(f"warning: {error}; `run` needs it", file=sys.stderr)
    if connect:
        import asyncio

        from bot.cli.connections import check_connections

        print(flush=True)
        sys.exit(asyncio.run(check_connections(config, timeout)))


def _check_club_config(file: Path, connect: bool) -> None:
    from bot.club.serve import club_summary
    from bot.club.settings import ClubSettings
    from bot.config.load import load_toml
    from bot.services.logs import printable

    if connect:
        raise InputError(f"{file} is a club's config, and a club connects to nothing; leave out --connect")
    settings = load_toml(file, ClubSettings)
    for line in (f"{file} is valid, as a club's config.", "", *club_summary(settings)):
        print(printable(line))
    for account in settings.accounts:
        if not os.environ.get(account.password_env):
            print(f"warning: account {account.name}: its password_env is not set; `club` needs it", file=sys.stderr)


def _given(config: Path | None) -> Path:
    if config is None:
        raise InputError("name a config with --config FILE; `rollgammon init` writes one")
    if not os.path.lexists(config):
        raise InputError(f"cannot read {config}: there is no such file; `rollgammon init` writes one")
    return config
