"""The daemon as a process: starting up, and what its signals mean."""

import asyncio
import gc
import logging
import signal
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bot.config.load import load_config
from bot.config.settings import Config
from bot.daemon.daemon import Daemon, Listener
from bot.daemon.state import locked
from bot.process.limits import check_limits
from bot.process.signals import exit_at_once, handling, run_until_signal
from bot.services.event_log import log_events
from bot.services.logs import logging_to_stderr
from bot.services.opening import open_services
from bot.thinker.opening import open_thinker
from bot.web.site import Site
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.search.decision import Runner

ECHO_SECONDS = 0.05
"""Two signals this close together count as one. A wrapper such as `timeout` repeats a signal sent to the group."""
YOUNG_OBJECTS = 5000
"""The growth in the number of objects that starts a garbage collection.

With Python's default of 700, the events in flight of a hundred matches are enough to start one. Every few seconds a
full collection then holds up all matches for longer than a move can spare.
"""

log = logging.getLogger(__name__)


def read_daemon_config(path: Path, check_passwords: bool = True) -> Config:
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
    """Runs the daemon until it is stopped. `runner` stands in for the search's kernels, as in `open_thinker`."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    config = read_daemon_config(path)
    check_limits(config.cluster.local_workers, len(config.servers))
    signals = _Signals()
    gc.set_threshold(YOUNG_OBJECTS)
    with logging_to_stderr(config.log), locked(config.state_dir):
        was_cut_short = run_until_signal(_serve(config, path, signals, runner), signals.on_stop)
    if was_cut_short:
        exit_at_once(0)


def _listeners(config: Config) -> list[Listener]:
    return [log_events, *([Site(config.web).serve] if config.web.enabled else [])]


async def _serve(config: Config, path: Path, signals: "_Signals", runner: "Runner | None") -> None:
    async with open_thinker(config.cluster, config.engine, runner=runner) as thinker, asyncio.TaskGroup() as reloads:
        daemon = signals.daemon = Daemon(config, thinker, partial(read_daemon_config, path))
        try:
            with handling(lambda: reloads.create_task(_reload(daemon)), signal.SIGHUP):
                async with open_services(daemon) as services:
                    await daemon.run([*_listeners(config), *services])
        except InputError as error:
            refusal = error  # it is raised outside the task group, which would wrap it
        else:
            return
    raise refusal


async def _reload(daemon: Daemon) -> None:
    try:
        waiting = await daemon.reload()
    except InputError as error:
        log.error("Keeping the old config: %s", error)
    else:
        log.info("Reloaded the config%s", f"; {', '.join(waiting)} will change at a restart" * bool(waiting))


class _Signals:
    def __init__(self) -> None:
        self.daemon: Daemon | None = None
        self._first_at: float | None = None

    def on_stop(self) -> bool:
        """Drains the daemon at the first signal, and stops it at the second. It returns False during start-up."""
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
