"""`rollgammon run`, which starts the daemon and handles its signals, and `rollgammon check-config`."""

import gc
import logging
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engine.errors import InputError

if TYPE_CHECKING:
    from bot.config.settings import Config
    from bot.daemon.daemon import Daemon
    from engine.search.decision import Runner


MAX_TIMEOUT_SECONDS = 3600

DaemonConfig = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The daemon's config.")]


def run(config: DaemonConfig = None) -> None:
    """Run the daemon: play on the config's servers until stopped.

    The first SIGTERM or Ctrl-C finishes the running matches, and the second leaves at once. SIGHUP reloads the config.
    """
    path = _given(config)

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


ECHO_SECONDS = 0.05
"""Two signals this close together count as one. A wrapper such as `timeout` repeats a signal sent to the group."""
YOUNG_OBJECTS = 5000
"""The growth in the number of objects that starts a garbage collection.

With Python's default of 700, the events in flight of a hundred matches are enough to start one. Every few seconds a
full collection then holds up all matches for longer than a move can spare.
"""

log = logging.getLogger(__name__)


def read_daemon_config(path: Path, check_passwords: bool = True) -> "Config":
    from bot.config.load import load_config

    config = load_config(path)
    if not config.servers:
        raise InputError(f"{path}: there is no [[servers]] table, so there is nowhere to play")
    for server in config.servers if check_passwords else ():
        server.password()
    if config.mqtt:
        config.mqtt.tls_context()
        if check_passwords:
            config.mqtt.password()
    if check_passwords:
        config.web.token()
    return config


def run_daemon(path: Path, runner: "Runner | None" = None) -> None:
    """Runs the daemon until it is stopped.

    A `runner` does the search's work items in place of the engine's compiled code, so that a test can fake them.
    """
    from bot.daemon.state import locked
    from bot.process.limits import check_limits
    from bot.process.signals import exit_at_once, run_until_signal
    from bot.services.logs import logging_to_stderr

    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    config = read_daemon_config(path)
    check_limits(config.cluster.local_workers, len(config.servers))
    signals = _Signals()
    gc.set_threshold(YOUNG_OBJECTS)
    with logging_to_stderr(config.log), locked(config.state_dir):
        was_cut_short = run_until_signal(_serve(config, path, signals, runner), signals.on_stop)
    if was_cut_short:
        exit_at_once(0)


async def _serve(config: "Config", path: Path, signals: "_Signals", runner: "Runner | None") -> None:
    import asyncio

    from bot.daemon.daemon import Daemon
    from bot.process.signals import handling
    from bot.services.event_log import log_events
    from bot.services.opening import open_services
    from bot.thinker.opening import open_thinker
    from bot.web.site import Site

    async with open_thinker(config.cluster, config.engine, runner=runner) as thinker, asyncio.TaskGroup() as reloads:
        daemon = signals.daemon = Daemon(config, thinker, partial(read_daemon_config, path))
        try:
            with handling(lambda: reloads.create_task(_reload(daemon)), signal.SIGHUP):
                async with open_services(daemon) as services:
                    page = [Site(config.web).serve] if config.web.enabled else []
                    await daemon.run([log_events, *page, *services])
        except InputError as error:
            refusal = error  # it is raised outside the task group, which would wrap it
        else:
            return
    raise refusal


async def _reload(daemon: "Daemon") -> None:
    try:
        waiting = await daemon.reload()
    except InputError as error:
        log.error("Keeping the old config: %s", error)
    else:
        log.info("Reloaded the config%s", f"; {', '.join(waiting)} will change at a restart" * bool(waiting))


class _Signals:
    """Handles SIGTERM and Ctrl-C: the first lets running matches finish, and the second stops the daemon at once."""

    def __init__(self) -> None:
        self.daemon: Daemon | None = None
        self._first_at: float | None = None

    def on_stop(self) -> bool:
        """Lets the running matches finish at the first signal, and stops the daemon at the second.

        It returns False during start-up, when there is no daemon yet.
        """
        if self.daemon is None:
            return False
        if self._first_at is None:
            self._first_at, grace_seconds = time.monotonic(), self.daemon.config.grace_seconds
            if self.daemon.status().tables:
                log.info("Finishing the running matches within %g s; signal again to leave now", grace_seconds)
            self.daemon.drain(grace_seconds)
        elif time.monotonic() - self._first_at > ECHO_SECONDS:
            self.daemon.stop()
        return True
