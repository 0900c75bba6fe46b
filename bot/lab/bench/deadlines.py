"""Makes many decisions in a row on local workers, to see whether any is late and whether memory grows."""

import asyncio
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

from bot.config.thinking import ClusterSettings
from bot.lab.bench.throughput import ENDLESS
from bot.lab.bench.workloads import self_play
from bot.thinker.interface import Budget
from bot.thinker.opening import open_thinker
from bot.thinker.player import LoadedPlayer
from bot.thinker.rollouts import RolloutThinker
from engine.rules.stakes import Situation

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
    """The same for this process, which also runs the scheduler."""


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
