"""Measures, with simulated workers, how much of the workers' time goes into a decision as more are added."""

import asyncio
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

import psutil

from bot.cluster.security import one_time_files
from bot.config.thinking import EngineSettings
from bot.lab import loopback
from bot.lab.bench.sleeping import SleepingSearch
from bot.lab.estimate import Estimate
from bot.thinker.interface import Budget
from bot.thinker.opening import open_thinker
from bot.thinker.rollouts import RolloutThinker

WORKERS_IN_A_PROCESS = 64
JOIN_SECONDS = 180.0


@dataclass(frozen=True, slots=True)
class Simulation:
    workers: int
    trials_per_second: float
    efficiency: float
    """The share of all the workers' time that was spent on batches which came back before the deadline."""
    efficiency_error: float
    tasks_per_second: float
    scheduler_load: float
    """The scheduler's CPU use, in cores. It cannot use more than one."""
    late: int


async def simulate(
    sizes: Sequence[int], trial_seconds: float, seconds: float, decisions: int
) -> AsyncIterator[Simulation]:
    """Yields a measurement for each number of workers in `sizes`, which must rise.

    The scheduler, the workers and the thinker are real. Only the trials are replaced by sleeping.
    """
    started = 0
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rollgammon-scaling-")))
        tls = one_time_files(folder)
        cluster = loopback.cluster_settings(tls)
        scheduler = psutil.Process((await stack.enter_async_context(loopback.scheduler(folder, cluster))).pid)

        async def grow(size: int) -> None:
            nonlocal started
            while count := min(size - started, WORKERS_IN_A_PROCESS):
                await stack.enter_async_context(loopback.simulated_workers(folder, cluster, count))
                started += count

        await grow(sizes[0])
        async with open_thinker(cluster, EngineSettings()) as thinker:
            assert thinker.pool is not None
            for size in sizes:
                await grow(size)
                await thinker.pool.wait_for_workers(size, JOIN_SECONDS)
                if thinker.status().workers < size:
                    raise TimeoutError(f"only {thinker.status().workers} of {size} simulated workers joined")
                await asyncio.sleep(1)  # lets the scheduler settle after the workers have joined
                yield await _measure(thinker, scheduler, trial_seconds, seconds, decisions)


async def _measure(
    thinker: RolloutThinker, scheduler: psutil.Process, trial_seconds: float, seconds: float, decisions: int
) -> Simulation:
    workers = thinker.status().workers
    searches = [SleepingSearch(trial_seconds) for _ in range(decisions)]
    late = 0
    scheduler.cpu_percent()
    for search in searches:
        limit = time.monotonic() + seconds
        await thinker.think(search.given, Budget(limit, limit))
        late += time.monotonic() > limit
    efficiency = Estimate.of(search.trials * trial_seconds / (workers * seconds) for search in searches)
    return Simulation(
        workers=workers,
        trials_per_second=statistics.mean(search.trials for search in searches) / seconds,
        efficiency=efficiency.mean,
        efficiency_error=efficiency.standard_error or 0.0,
        tasks_per_second=statistics.mean(search.batches for search in searches) / seconds,
        scheduler_load=scheduler.cpu_percent() / 100,
        late=late,
    )
