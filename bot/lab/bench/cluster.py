"""`bench cluster` and `bench scaling`: how well decisions use Dask's workers.

They measure trials per second against the kernel called directly, late decisions, growth in memory, and how much of
the workers' time goes into a decision as simulated workers are added.
"""

import asyncio
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import psutil

from bot.cluster.security import one_time_files
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab import loopback
from bot.lab.bench.sleeping import SleepingSearch
from bot.lab.bench.workloads import self_play
from bot.lab.estimate import Estimate
from bot.thinker.interface import Budget
from bot.thinker.opening import open_thinker
from bot.thinker.player import LoadedPlayer
from bot.thinker.rollouts import RolloutThinker
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from engine.search.decision import run_work

# Several plays of an opening 4-3 are nearly equal, so at this confidence the search runs for all the time it has.
ENDLESS = EngineSettings(confidence=1 - 1e-12, indifference=0.0, depth=6)
_ONLY_TRIALS = ENDLESS.model_copy(update={"look_ahead": False})
CLOSE_DECISION = Situation(OPENING, dice=(4, 3))


@dataclass(frozen=True, slots=True)
class Throughput:
    workers: int
    trials_per_second: float
    bare_trials_per_second: float
    """The rate without Dask, from as many threads as there are workers, all calling the kernel at the same time."""
    share: float
    share_error: float


def bare_rate(player: LoadedPlayer, seconds: float) -> float:
    """Measures this thread's trials per second, counting only the time in the kernel."""
    search = player.play_search(CLOSE_DECISION, seconds)
    end = time.monotonic() + seconds
    trials, spent = 0, 0.0
    while not trials or (time.monotonic() < end and not search.is_settled):
        batch = search.next_work(seconds / 5)
        assert batch is not None
        result = run_work(player.policy, batch, seconds)
        search.absorb(result)
        trials, spent = trials + result.trials, spent + result.seconds
    return trials / spent


async def measure_throughput(workers: int, seconds: float, decisions: int) -> Throughput:
    """Measures the rate with and without Dask. The two take turns, so that other load affects both alike."""
    rates, bare_rates = [], []
    async with open_thinker(ClusterSettings(workers=workers), _ONLY_TRIALS) as thinker:
        for _ in range(decisions):
            # This holds up the event loop on purpose: the scheduler must not take time from the bare kernel.
            with ThreadPoolExecutor(workers) as threads:
                bare_rates.append(sum(threads.map(bare_rate, [thinker.player] * workers, [seconds] * workers)))
            began = time.monotonic()
            thought = await thinker.choose_play(CLOSE_DECISION, Budget(began + seconds, began + seconds))
            rates.append(thought.verdict.trials / thought.seconds)
    share = Estimate.of(rate / bare for rate, bare in zip(rates, bare_rates, strict=True))
    return Throughput(workers, fmean(rates), fmean(bare_rates), share.mean, share.standard_error or 0.0)


MEMORY_SAMPLES = 10
_AT_ONCE = 4
_FEW_TRIALS = ENDLESS.model_copy(update={"max_trials": 2, "depth": 3, "look_ahead": False})


@dataclass(frozen=True, slots=True)
class Lateness:
    decisions: int
    seconds: float
    late: int
    fallbacks: int
    median_seconds: float
    longest_seconds: float


@dataclass(frozen=True, slots=True)
class Memory:
    decisions: int
    worker_megabytes: list[float]
    """The resident memory of the largest worker, after each tenth of the decisions."""
    daemon_megabytes: list[float]
    """The resident memory of this process, which also runs the scheduler, after each tenth of the decisions."""


async def measure_lateness(workers: int, seconds: float, decisions: int) -> Lateness:
    """Times decisions against a hard limit. Pruning is almost off, so that most of them run right up to it."""
    times, fallbacks = [], 0
    async with open_thinker(ClusterSettings(workers=workers), ENDLESS) as thinker:
        for _, situation in zip(range(decisions), _open_choices(thinker.player), strict=False):
            began = time.monotonic()
            thought = await thinker.choose_play(situation, Budget(began + seconds, began + seconds))
            times.append(time.monotonic() - began)
            fallbacks += thought.fallback is not None
    late = sum(taken > seconds for taken in times)
    return Lateness(decisions, seconds, late, fallbacks, statistics.median(times), max(times))


async def measure_memory(workers: int, decisions: int) -> Memory:
    """Samples memory over many short decisions, each of which sends the workers a few trials."""
    each = -(-decisions // MEMORY_SAMPLES)
    memory = Memory(each * MEMORY_SAMPLES, [], [])
    async with open_thinker(ClusterSettings(workers=workers), _FEW_TRIALS) as thinker:
        situations = _open_choices(thinker.player)
        processes = [psutil.Process(pid) for pid in thinker.worker_pids()]
        for _ in range(MEMORY_SAMPLES):
            share = (situation for _, situation in zip(range(each), situations, strict=False))
            await asyncio.gather(*(_decide_all(thinker, share) for _ in range(_AT_ONCE)))
            memory.worker_megabytes.append(max(map(_megabytes, processes)))
            memory.daemon_megabytes.append(_megabytes(psutil.Process()))
    return memory


async def _decide_all(thinker: RolloutThinker, situations: Iterator[Situation]) -> None:
    for situation in situations:
        limit = time.monotonic() + 5
        await thinker.choose_play(situation, Budget(limit, limit))


def _open_choices(player: LoadedPlayer) -> Iterator[Situation]:
    """Yields the positions from self-play in which the net alone cannot settle the choice of play."""
    return (each for each in self_play(player, seed=0) if not player.play_search(each, cpu_seconds=1).is_settled)


def _megabytes(process: psutil.Process) -> float:
    return round(float(process.memory_info().rss) / 1e6, 1)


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
