"""Everything that a soak runs on loopback: the daemon under test, all that it talks to, and its opponents."""

import asyncio
import random
import signal
import string
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from bot.club.results import Result
from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.cluster.security import one_time_files
from bot.config.operations import MonitorSettings
from bot.config.strength import LEVELS
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.daemon.daemon import Daemon
from bot.lab import loopback
from bot.lab.club_daemons import club_config, running
from bot.lab.loopback import LOOPBACK, ChildProcess
from bot.lab.soak.relay import Relay
from bot.thinker.opening import open_thinker
from bot.thinker.strength import Handicapped

CLOCK = "delay_seconds=1,reserve_seconds=45"
"""The club's time control. The reserve covers the time that it takes to notice a connection that has gone silent."""
QUICK = {"reconnect_seconds": 0.2, "max_reconnect_seconds": 2, "watchdog_seconds": 1, "silence_seconds": 4}
ENTRANT = "bot_a"
"""The name under which the daemon enters tournaments."""


class RestartableClub:
    def __init__(self, folder: Path, seed: int) -> None:
        self.club: Club | None = None
        self.port = loopback.free_port()
        self._settings = {"port": self.port, "state_dir": folder, "time_control": CLOCK}
        self._seed = seed
        self._results: list[Result] = []
        self.illegal_moves = self.flag_falls = 0
        """The numbers of illegal moves and of losses on time, over all of the club's restarts.

        They are brought up to date each time that the club stops.
        """

    async def start(self) -> Club:
        self._seed += 1  # otherwise each start would throw the same dice
        self.club = await Club(ClubSettings.model_validate(self._settings | {"seed": self._seed})).__aenter__()
        return self.club

    async def stop(self) -> None:
        if club := self.club:
            await club.__aexit__()
            self._results, self.club = await self.results(), None
            self.illegal_moves += club.counts.illegal_moves
            self.flag_falls += club.counts.flag_falls

    async def results(self) -> list[Result]:
        return self._results + (await self.club.wait_for_results(0) if self.club else [])


@dataclass(frozen=True, slots=True)
class SoakRig:
    """The running parts of a soak test."""

    folder: Path
    tables: list[tuple[str, dict[str, object]]]
    """The tables of the daemon's config."""
    state_dir: Path
    daemon: ChildProcess
    monitor: MonitorSettings
    club: RestartableClub
    sparring: Daemon
    pairs: dict[str, str]
    """The daemon's username that each sparring partner plays against."""
    relays: list[Relay]
    scheduler: ChildProcess
    workers: list[ChildProcess]
    broker: ChildProcess | None
    """The MQTT broker, or None if Mosquitto is not installed."""

    def reload_renamed(self, chance: random.Random) -> None:
        """Gives the servers random names, so that some are swapped and some are new, and has the daemon reload its
        config.
        """
        servers = [keys for heading, keys in self.tables if heading == "[[servers]]"]
        for keys, name in zip(servers, chance.sample([*self.pairs.values(), "spare"], len(servers)), strict=True):
            keys["name"] = name
        loopback.write_config(self.folder, self.tables)
        self.daemon.send(signal.SIGHUP)


@asynccontextmanager
async def open_rig(folder: Path, at_once: int, workers: int, trials: int | None, seed: int) -> AsyncIterator[SoakRig]:
    pairs = {f"sparring_{letter}": f"bot_{letter}" for letter in string.ascii_lowercase[:at_once]}
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        # The engine is opened first, so that it is compiled once and not by each process.
        thinker = await enter(open_thinker(ClusterSettings(workers=0), EngineSettings()))
        club = RestartableClub(folder / "club", seed)
        stack.push_async_callback(club.stop)
        partners = club_config(await club.start(), folder, dict.fromkeys(pairs, QUICK))
        relays = [await enter(Relay(club.port)) for _ in pairs]
        tls = one_time_files(folder)
        cluster = loopback.cluster_settings(tls)
        scheduler = await enter(loopback.scheduler(folder, cluster))
        dask_workers = [await enter(loopback.worker(folder, number, cluster)) for number in range(1, workers + 1)]
        program = await asyncio.to_thread(loopback.find_mosquitto)
        broker = await enter(loopback.mosquitto(program, folder)) if program else None

        monitor = MonitorSettings(port=loopback.free_port())
        tables: list[tuple[str, dict[str, object]]] = [
            ("[cluster]", {"scheduler": cluster.scheduler}),
            ("[cluster.tls]", tls.model_dump(mode="json", exclude_none=True)),
            ("[engine]", {"max_trials": trials} if trials else {}),
            ("[web]", {"port": loopback.free_port()}),
            ("[monitor]", {"port": monitor.port}),
        ]
        if broker:
            tables.append(("[mqtt]", {"port": broker.port, "keepalive_seconds": 2}))
        for name, relay in zip(pairs.values(), relays, strict=True):
            login = {"protocol": "fibs", "address": f"{LOOPBACK}:{relay.port}", "password_file": "password"}
            entering = {"tournaments.titles": "Soak"} if name == ENTRANT else {}
            tables.append(("[[servers]]", {"name": name, "username": name, **login, **QUICK, **entering}))
        config = loopback.write_config(folder, tables)
        command = loopback.rollgammon("run", "--config", str(config))
        daemon = await enter(ChildProcess(command, folder / "daemon.log", monitor.port))
        net_alone = Handicapped(thinker, LEVELS["strong"], random.Random(seed))
        sparring = await enter(running(Daemon(partners, net_alone)))
        parts = daemon, monitor, club, sparring, pairs, relays, scheduler, dask_workers, broker
        yield SoakRig(folder, tables, folder / "state", *parts)
