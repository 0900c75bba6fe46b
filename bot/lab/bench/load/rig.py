"""Starts the processes of a load test. This process runs the club and the opponents, and the daemon has its own."""

import asyncio
import secrets
import signal
import string
import subprocess
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from bot.club.server import Club
from bot.club.settings import ClubSettings, Limits
from bot.cluster.security import one_time_files
from bot.config.operations import MonitorSettings
from bot.lab import loopback
from bot.lab.bench.load.opponents import Opponent, await_rest
from bot.lab.loopback import LOOPBACK, START_SECONDS, ChildProcess
from bot.services.monitor.probe import fetch
from bot.thinker.player import LoadedPlayer
from protocols.fibs.link import connect
from protocols.fibs.options import Options

BOT_PREFIX = "bot_"
SEATED_AT_ONCE = 16
EXIT_SECONDS = 30
SCHEDULER_DOWN_SECONDS = 2
QUIET_CORES, QUIET_CHECK_SECONDS, MOST_QUIET_CHECKS = 0.2, 0.5, 60

_SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(10**6))"
"""A program that keeps one core busy for as long as its parent lives."""


@dataclass(frozen=True, slots=True)
class LoadConditions:
    matches: int
    seconds: float
    move_seconds: float
    pace_seconds: float
    """The mean time that an opponent takes for a move."""
    length: int
    workers: int
    simulated: bool
    """Whether the workers only sleep for as long as each task would take, and return made-up results."""
    spinners: int
    kill: str | None
    """What is killed halfway: "worker" or "scheduler"."""
    seed: int


@dataclass(frozen=True, slots=True)
class LoadRig:
    """The running parts of a load test."""

    club: Club
    opponents: list[Opponent]
    daemon: ChildProcess
    monitor: MonitorSettings
    scheduler: ChildProcess | None
    """The scheduler's process, or None if the daemon runs the cluster itself, as it does by default."""
    outside_workers: list[ChildProcess]

    def workers(self) -> list[psutil.Process]:
        """Lists the workers' processes that are alive now."""
        found = []
        with suppress(psutil.NoSuchProcess):
            found += [psutil.Process(worker.pid) for worker in self.outside_workers if worker.is_running]
            for child in psutil.Process(self.daemon.pid).children():
                with suppress(psutil.Error):
                    if "--multiprocessing-fork" in child.cmdline():
                        found.append(child)
        return found

    async def metrics(self) -> dict[str, float]:
        """Fetches the daemon's metrics by name, each summed over its labels."""
        totals: dict[str, float] = {}
        for family in text_string_to_metric_families(await asyncio.to_thread(fetch, self.monitor, "/metrics", 30)):
            for sample in family.samples:
                name = sample.name.removeprefix("rollgammon_")
                totals[name] = totals.get(name, 0.0) + sample.value
        return totals

    async def kill(self, part: str) -> None:
        """Kills a worker or the scheduler.

        The daemon replaces a worker by itself. The scheduler is started again here, as a service manager would do.
        """
        if part == "worker":
            self.workers()[0].kill()
        else:
            assert self.scheduler
            self.scheduler.kill()
            await asyncio.sleep(SCHEDULER_DOWN_SECONDS)
            await self.scheduler.start()


@asynccontextmanager
async def open_rig(conditions: LoadConditions, player: LoadedPlayer, folder: Path) -> AsyncIterator[LoadRig]:
    """Starts everything, and yields when every match has begun and all workers are ready.

    It stops the daemon afterwards.

    Raises ChildProcessError or TimeoutError if a part does not start.
    """
    # Names on FIBS have no digits.
    suffixes = ["".join(pair) for pair in islice(product(string.ascii_lowercase, repeat=2), conditions.matches)]
    password, seats = secrets.token_hex(8), 2 * conditions.matches
    (folder / "password").write_text(password)
    limits = Limits(connections=2 * seats, connections_per_address=2 * seats, login_seconds=START_SECONDS)
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        club = await enter(Club(ClubSettings(port=0, seed=conditions.seed, limits=limits)))
        cluster_tables, scheduler, workers = await _start_cluster(stack, conditions, folder)
        monitor = MonitorSettings(port=loopback.free_port())
        login: dict[str, object] = {"protocol": "fibs", "address": club.address, "password_file": "password"}
        login |= {"invitations.max_length": conditions.length}
        tables: list[tuple[str, Mapping[str, object]]] = [
            ("", {"grace_seconds": 0}),
            ("[log]", {"format": "json"}),
            ("[web]", {"port": loopback.free_port()}),
            ("[monitor]", {"port": monitor.port}),
            ("[time_controls.default]", {"move_seconds": conditions.move_seconds}),
            *cluster_tables,
            *(("[[servers]]", {"name": BOT_PREFIX + one, "username": BOT_PREFIX + one, **login}) for one in suffixes),
        ]
        config = str(loopback.write_config(folder, tables))
        command = loopback.rollgammon("run", "--config", config)
        if conditions.simulated:
            command = loopback.python("bot.cli.bench", config)
        daemon = await enter(ChildProcess(command, folder / "daemon.log", monitor.port))
        rig = LoadRig(club, [], daemon, monitor, scheduler, workers)
        await _await_daemon(rig, conditions)

        patient = Options(stall_seconds=0, silence_seconds=START_SECONDS)
        for suffix in suffixes:
            link = await enter(connect(LOOPBACK, club.port, f"guest_{suffix}", password, patient))
            terms = BOT_PREFIX + suffix, conditions.length, conditions.pace_seconds, conditions.seed
            rig.opponents.append(opponent := Opponent(link, player, *terms))
            stack.push_async_callback(_cancel, asyncio.create_task(opponent.listen()))
        stack.push_async_callback(_stop, daemon)
        async with asyncio.timeout(START_SECONDS):
            for opponent in rig.opponents:
                await opponent.is_logged_in.wait()
        await _await_quiet(daemon)
        # The club announces each new match to everybody. That burst of messages must be over before measuring begins.
        for first in range(0, conditions.matches, SEATED_AT_ONCE):
            for opponent in (group := rig.opponents[first : first + SEATED_AT_ONCE]):
                opponent.invite_after(0)
            if await await_rest(group, START_SECONDS + conditions.move_seconds):
                raise ChildProcessError(
                    f"a match did not begin; the daemon's log ends: {daemon.log.read_text()[-500:]}"
                )
        await _await_quiet(daemon)
        for _ in range(conditions.spinners):
            await enter(ChildProcess([sys.executable, "-I", "-c", _SPIN], folder / "spinners.log"))
        yield rig


async def _start_cluster(
    stack: AsyncExitStack, conditions: LoadConditions, folder: Path
) -> tuple[list[tuple[str, Mapping[str, object]]], ChildProcess | None, list[ChildProcess]]:
    """Returns the config's tables for the cluster, and the scheduler and workers that run outside the daemon."""
    if not conditions.simulated and conditions.kill != "scheduler":
        return [("[cluster]", {"workers": conditions.workers})], None, []
    tls = one_time_files(folder)
    cluster = loopback.cluster_settings(tls)
    scheduler = await stack.enter_async_context(loopback.scheduler(folder, cluster))
    if conditions.simulated:
        workers = [loopback.simulated_workers(folder, cluster, conditions.workers)]
    else:
        workers = [loopback.worker(folder, number, cluster) for number in range(1, conditions.workers + 1)]
    for worker in workers:
        await stack.enter_async_context(worker)
    keys = tls.model_dump(mode="json", exclude_none=True)
    return [("[cluster]", {"scheduler": cluster.scheduler}), ("[cluster.tls]", keys)], scheduler, workers


async def _await_daemon(rig: LoadRig, conditions: LoadConditions) -> None:
    online = workers = 0.0
    try:
        async with asyncio.timeout(START_SECONDS):
            while online < conditions.matches or workers < conditions.workers:
                await asyncio.sleep(0.2 + conditions.matches / 100)
                metrics = await rig.metrics()
                online, workers = metrics.get("online", 0), metrics["workers"]
    except OSError:  # this includes TimeoutError
        raise ChildProcessError(
            f"the daemon has {online:g} of {conditions.matches} logins and {workers:g} of {conditions.workers} "
            f"workers; its log ends: {rig.daemon.log.read_text()[-500:]}"
        ) from None


async def _await_quiet(daemon: ChildProcess) -> None:
    """Waits until the daemon and the opponents use almost no CPU, having read the club's announcements."""
    processes = psutil.Process(), psutil.Process(daemon.pid)
    for _ in range(MOST_QUIET_CHECKS):
        before = sum(process.cpu_times().user for process in processes)
        await asyncio.sleep(QUIET_CHECK_SECONDS)
        if sum(process.cpu_times().user for process in processes) - before < QUIET_CORES * QUIET_CHECK_SECONDS:
            return


async def _stop(daemon: ChildProcess) -> None:
    assert daemon.process
    daemon.send(signal.SIGTERM)
    with suppress(subprocess.TimeoutExpired):
        await asyncio.to_thread(daemon.process.wait, EXIT_SECONDS)


async def _cancel(task: asyncio.Task[None]) -> None:
    """Cancels the task, or raises the exception with which it has already failed."""
    if task.done():
        task.result()
    task.cancel()
    await asyncio.wait([task])
