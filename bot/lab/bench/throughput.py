"""Measures trials per second through Dask, against the same kernel called directly."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import fmean

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.estimate import Estimate
from bot.thinker.interface import Budget
from bot.thinker.opening import open_thinker
from bot.thinker.player import LoadedPlayer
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
