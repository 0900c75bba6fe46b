import asyncio
import threading
import time

from bot.lab.bench.sleeping import SleepingSearch
from bot.thinker.interface import Budget
from engine.rules.position import OPENING
from engine.rules.stakes import Situation

CLOSE_PLAY = Situation(OPENING, dice=(4, 3))
NEVER_SURE = {"confidence": 1 - 1e-12, "indifference": 0.0}
"""Engine settings at which no sound net settles CLOSE_PLAY before its trials are used up."""
TRIAL_SECONDS = 0.001


def within(seconds, background=False):
    limit = time.monotonic() + seconds
    return Budget(limit, limit, background)


async def until(condition, seconds=120):
    async with asyncio.timeout(seconds):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def failing_on_workers(policy, batch, seconds):
    if threading.current_thread().name.startswith("Dask"):
        raise ArithmeticError("broken evaluator")
    return batch.run(policy, seconds)


class _Settling(SleepingSearch):
    settles_at_next_result = False

    def absorb(self, result):
        super().absorb(result)
        self.is_settled = self.settles_at_next_result


class Thinking:
    """A sleeping search in progress, which goes on until it is told to settle."""

    def __init__(self, thinker, budget=None):
        self.search = _Settling(TRIAL_SECONDS)
        self.task = asyncio.create_task(thinker.think(self.search.given, budget or within(200)))

    async def makes_progress(self):
        goal = self.search.trials + 100
        await until(lambda: self.search.trials >= goal)

    async def settle(self):
        self.search.settles_at_next_result = True
        return await self.task
