"""Runs a soak test: it keeps starting matches, injects faults, and samples the daemon's metrics."""

import asyncio
import signal
import subprocess
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from bot.lab.soak.faults import Faults
from bot.lab.soak.report import SoakReport, UsageSample, check_records, levels_of
from bot.lab.soak.rig import SoakRig, open_rig
from bot.lab.soak.tournaments import Tournaments
from bot.services.monitor.probe import fetch
from engine.errors import InputError

LENGTHS = (1, 1, 1, 3)
"""The match lengths, used in turn. Short matches give the most starts and ends for their CPU; longer ones have a cube.
"""
POLL_SECONDS = 0.1
REINVITE_SECONDS = 2
SAMPLE_SECONDS = 1
STALL_SECONDS = 180
EXIT_SECONDS = 60
KILLING_SHARE = 0.2
"""The daemon is killed only in this first part of the matches, so that the rest shows one process's growth."""


@dataclass(frozen=True, slots=True)
class SoakPlan:
    matches: int
    at_once: int
    workers: int
    trials: int | None
    faults_per_match: float
    outage_seconds: float
    seed: int
    tournaments: int


async def soak(plan: SoakPlan, folder: Path, say: Callable[[str], None]) -> SoakReport:
    samples: list[UsageSample] = []
    async with open_rig(folder, plan.at_once, plan.workers, plan.trials, plan.seed) as rig:
        began, faults = time.monotonic(), Faults(rig, plan.seed, plan.outage_seconds)
        async with asyncio.TaskGroup() as tasks:
            sampling, strikes = tasks.create_task(_keep_sampling(rig, samples)), list[asyncio.Task[None]]()
            # Faults are paced by finished matches. If they were paced by time, a slow machine would do little but
            # restart.
            async for done in _play(rig, plan, faults):
                while len(strikes) < done * plan.faults_per_match:
                    strikes.append(tasks.create_task(faults.strike(done < KILLING_SHARE * plan.matches)))
                if done % max(1, plan.matches // 20) == 0:
                    say(f"{done} of {plan.matches} matches, {faults.counts.total()} faults")
            seconds, results, matches_ended_at = time.monotonic() - began, await rig.club.results(), time.time()
            # If tournaments follow, the faults are left to finish, so that each repairs what it broke.
            for task in (sampling, *([] if plan.tournaments else strikes)):
                task.cancel()
        tournaments = Tournaments(rig, plan.tournaments, plan.seed)
        await tournaments.play(say)
        exit_status = await _stop_daemon(rig)
    return SoakReport(
        wanted=plan.matches,
        matches=len(results),
        at_once=plan.at_once,
        seconds=round(seconds, 1),
        faults=dict(faults.counts),
        illegal_moves=rig.club.illegal_moves,
        flag_falls=rig.club.flag_falls,
        records=check_records(rig.state_dir, results, faults.long_outage_ended_at, matches_ended_at),
        levels=levels_of(samples, plan.matches),
        tracebacks=rig.daemon.log.read_text(errors="replace").count("Traceback (most recent call last)"),
        exit_status=exit_status,
        tournaments=tournaments.figures(),
    )


async def _play(rig: SoakRig, plan: SoakPlan, faults: Faults) -> AsyncIterator[int]:
    """Starts the matches, and yields the count as each ends. Resuming an interrupted match is left to the daemons."""
    begun: Counter[str] = Counter()
    seated: Counter[str] = Counter()
    invited_at: dict[str, float] = {}
    done, progress_at = 0, time.monotonic()
    while done < plan.matches and (now := time.monotonic()) < progress_at + STALL_SECONDS:
        results = await rig.club.results()
        while done < len(results):
            done, progress_at = done + 1, now
            yield done
        # No match is started in the outage, or a fast machine would play them all without the cluster.
        if faults.is_in_long_outage:
            progress_at = now
        finished = Counter(name for result in results for name in (result.winner, result.loser))
        playing = {table.match.player for table in rig.sparring.status().tables}
        for number, (partner, bot) in enumerate(rig.pairs.items()):
            if partner in playing:
                seated[partner] = begun[partner]
                continue
            if finished[partner] >= begun[partner] and begun.total() < plan.matches and not faults.is_in_long_outage:
                begun[partner], invited_at[partner] = finished[partner] + 1, now - REINVITE_SECONDS
            is_due = begun[partner] > max(seated[partner], finished[partner])
            if is_due and now >= invited_at[partner] + REINVITE_SECONDS:
                invited_at[partner] = now
                with suppress(InputError):  # the sparring partner is offline
                    rig.sparring.invite(partner, bot, LENGTHS[(number + begun[partner]) % len(LENGTHS)])
        await asyncio.sleep(POLL_SECONDS)


async def _keep_sampling(rig: SoakRig, samples: list[UsageSample]) -> None:
    while True:
        await asyncio.sleep(SAMPLE_SECONDS)
        # The daemon may be restarting, or the system may have no /proc.
        with suppress(OSError, HTTPException, KeyError):
            text = await asyncio.to_thread(fetch, rig.monitor, "/metrics")
            found = {one.name: one.value for family in text_string_to_metric_families(text) for one in family.samples}
            memory_mb, open_files = found["process_resident_memory_bytes"] / 2**20, found["process_open_fds"]
            samples.append(UsageSample(len(await rig.club.results()), memory_mb, open_files, found["rollgammon_tasks"]))


async def _stop_daemon(rig: SoakRig) -> int | None:
    """Stops the daemon, and returns its exit status, or None if it did not exit in time."""
    assert rig.daemon.process
    await asyncio.sleep(1)  # lets the last result reach the daemon
    rig.daemon.send(signal.SIGTERM)
    with suppress(subprocess.TimeoutExpired):
        return await asyncio.to_thread(rig.daemon.process.wait, EXIT_SECONDS)
    return None
