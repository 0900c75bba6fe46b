"""Injects the faults of a soak test. Each fault repairs what it broke, and each part has one fault at a time."""

import asyncio
import random
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from functools import partial

from bot.lab.loopback import ChildProcess
from bot.lab.soak.relay import Relay
from bot.lab.soak.rig import SoakRig

TAMPER_SECONDS = 2
LINE_FAULTS_PER_ROUND = 3
"""How many connection faults of each kind a round has; it has one fault of every other kind.

Connection faults cost next to nothing, while a restart costs seconds of CPU.
"""

_Fault = tuple[str, object, Callable[[], Awaitable[None]]]
"""A fault's name, the part that it affects, and the function that causes it."""


class Faults:
    def __init__(self, rig: SoakRig, seed: int, outage_seconds: float) -> None:
        self.counts: Counter[str] = Counter()
        self.is_in_long_outage = False
        self.long_outage_ended_at: float | None = None
        self._rig = rig
        self._chance = random.Random(seed)
        self._outage_seconds = outage_seconds
        self._deck: list[_Fault] = []
        self._busy: set[object] = set()

    async def strike(self, may_kill_daemon: bool) -> None:
        """Causes one fault within a second. Faults come in shuffled rounds, so that every kind has its turn."""
        await asyncio.sleep(self._chance.uniform(0, 1))
        while True:
            if not self._deck:
                self._deck = list(self._round())
                self._chance.shuffle(self._deck)
            name, part, act = self._deck.pop()
            if name != "daemon killed" or may_kill_daemon:
                break
        if part not in self._busy:
            self._busy.add(part)
            self.counts[name] += 1
            await act()
            self._busy.remove(part)

    def _round(self) -> Iterator[_Fault]:
        rig = self._rig
        for name, fault in list(_LINE_FAULTS.items()) * LINE_FAULTS_PER_ROUND:
            relay = self._chance.choice(rig.relays)
            yield name, relay, partial(fault, relay)
        worker = self._chance.choice(rig.workers)
        yield "server restarted", "club", self._restart_club
        yield "worker killed", "workers", partial(self._restart, worker)
        yield "worker hung", "workers", partial(self._hang, worker)
        yield "all workers killed", "workers", partial(self._restart, *rig.workers)
        yield "scheduler killed", "scheduler", self._restart_scheduler
        yield "daemon killed", "daemon", partial(self._restart, rig.daemon)
        yield "config reloaded", "daemon", self._reload
        if rig.broker:
            yield "broker restarted", "broker", partial(self._restart, rig.broker)
            yield "broker hung", "broker", partial(self._hang, rig.broker)

    async def _a_while(self) -> None:
        await asyncio.sleep(self._chance.uniform(0.1, 5))

    async def _restart(self, *children: ChildProcess) -> None:
        for child in children:
            child.kill()
        await self._a_while()
        for child in children:
            await child.start()

    async def _restart_scheduler(self) -> None:
        if self.long_outage_ended_at is None:
            self._rig.scheduler.kill()
            self.is_in_long_outage = True
            await asyncio.sleep(self._outage_seconds)
            self.is_in_long_outage, self.long_outage_ended_at = False, time.time()
        await self._restart(self._rig.scheduler)

    async def _hang(self, child: ChildProcess) -> None:
        child.freeze()
        await self._a_while()
        child.thaw()

    async def _restart_club(self) -> None:
        await self._rig.club.stop()
        await self._a_while()
        await self._rig.club.start()

    async def _reload(self) -> None:
        self._rig.reload_renamed(self._chance)


async def _cut(relay: Relay) -> None:
    relay.cut()


async def _silence(relay: Relay) -> None:
    relay.go_silent()


async def _repeat_lines(relay: Relay) -> None:
    # Only whole lines are repeated. That spares the login prompt, a second of which means a wrong password.
    relay.from_server = lambda line: line * 2 if line.endswith(b"\n") else line
    await _mend(relay)


async def _replay_boards(relay: Relay) -> None:
    boards: list[bytes] = []

    def tamper(line: bytes) -> bytes:
        if line.startswith(b"board:") and line.endswith(b"\n"):
            boards.append(line)
        elif b"match" in line:
            boards.clear()
        return line + boards[-4] if line.startswith(b"Please move") and len(boards) > 3 else line

    relay.from_server = tamper
    await _mend(relay)


async def _reject_play(relay: Relay) -> None:
    def tamper(command: bytes) -> bytes:
        if not command.startswith(b"move "):
            return command
        relay.from_client = None
        relay.tell_client(b"** You can't move to 5 in your first move.\r\n")
        return b""

    relay.from_client = tamper
    await _mend(relay)


async def _mend(relay: Relay) -> None:
    await asyncio.sleep(TAMPER_SECONDS)
    relay.from_server = relay.from_client = None


_LINE_FAULTS: dict[str, Callable[[Relay], Awaitable[None]]] = {
    "connection cut": _cut,
    "connection silent": _silence,
    "messages repeated": _repeat_lines,
    "stale boards": _replay_boards,
    "legal play rejected": _reject_play,
}
