"""The thinker that searches by rollouts."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from bot.thinker.decision import PROGRESS_SECONDS, QueuedDecision
from bot.thinker.dispatcher import Dispatcher
from bot.thinker.interface import Budget, ThinkerStatus, Thought, V
from bot.thinker.player import LoadedPlayer
from engine.errors import PlayerError
from engine.rules.stakes import Situation
from engine.search import resign
from engine.search.decision import Runner, Searching
from engine.search.verdicts import CubeVerdict, PlayVerdict

if TYPE_CHECKING:
    from bot.cluster.pool import Pool

RATE_DECISIONS = 32
CROWDED_TURN_SECONDS = 0.35
"""While more decisions wait than the workers can serve, a play is not sent sooner than this, if its planned thinking
time allows.

Opponents that answer at once bring the next decision straight back. Without this pause, the easy turns of many such
matches take so much of the machine that the hard ones miss their look-ahead.
"""


class RolloutThinker:
    """The `Thinker` that searches by look-ahead and rollouts. `bot.thinker.opening.open_thinker` makes one."""

    def __init__(self, player: LoadedPlayer, runner: Runner, thread: Executor, pool: "Pool | None") -> None:
        self.player = player
        self.pool = pool
        self._dispatcher = Dispatcher(runner, player.evaluator, thread, pool)
        self._trials = self._unsound = 0
        self._thought_until = 0.0
        self._recent: deque[tuple[int, float]] = deque(maxlen=RATE_DECISIONS)

    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]:
        thought = await self.think(partial(self.player.for_budget(budget).play_search, situation), budget, progress)
        pause = min(CROWDED_TURN_SECONDS - thought.seconds, min(budget.target, budget.hard_limit) - time.monotonic())
        if pause > 0 and self._dispatcher.is_crowded and not budget.background:
            await asyncio.sleep(pause)
        return thought

    async def judge_cube(
        self,
        situation: Situation,
        budget: Budget,
        progress: Callable[[CubeVerdict], None] | None = None,
        question: Literal["double", "take", "both"] = "both",
    ) -> Thought[CubeVerdict]:
        new_search = partial(self.player.for_budget(budget).cube_search, situation, question=question)
        return await self.think(new_search, budget, progress)

    async def accepts_resignation(self, situation: Situation, on_roll: bool, multiple: int) -> bool:
        return resign.accepts_resignation(self.player.policy, self.player.met, situation, on_roll, multiple)

    async def resignation(self, situation: Situation) -> int | None:
        return resign.certain_loss(situation)

    def status(self) -> ThinkerStatus:
        workers = self._dispatcher.workers
        seconds = sum(seconds for _, seconds in self._recent)
        return ThinkerStatus(
            workers=len(workers),
            threads=sum(worker.threads for worker in workers),
            trials=self._trials,
            trials_per_second=sum(trials for trials, _ in self._recent) / seconds if seconds else 0.0,
            problem=self.pool.problem if self.pool else None,
            unsound=self._unsound,
            busy_seconds=self._dispatcher.busy_seconds,
            wanted_seconds=self._dispatcher.wanted_seconds,
            has_spare_time=self._dispatcher.has_spare_time,
        )

    def worker_pids(self) -> list[int]:
        """Returns the process ids of the workers that are ready. Each is an id on that worker's own machine."""
        return [worker.pid for worker in self._dispatcher.workers]

    async def think(
        self, new_search: Callable[[float], Searching[V]], budget: Budget, progress: Callable[[V], None] | None = None
    ) -> Thought[V]:
        """Runs one search within the budget. `new_search` makes the search, given the CPU-seconds that it
        can expect.
        """
        began = time.monotonic()
        seconds = max(min(budget.target, budget.hard_limit) - began, 0.0)
        changed = asyncio.Event()
        threads = self._dispatcher.threads_for_newcomer()
        search = new_search(self.expected_seconds(budget, began))
        if threads < 1 or budget.lost_seconds:
            search.expect_only(seconds * threads)
        decision = QueuedDecision(search, budget, began, changed.set)
        next_progress = began
        with self._dispatcher.serving(decision):
            while not decision.is_over(now := time.monotonic()):
                if progress and now >= next_progress:
                    progress(decision.verdict())
                    next_progress = now + PROGRESS_SECONDS
                changed.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(decision.deadline(now)):
                        await changed.wait()
            verdict = decision.verdict()
        ended = time.monotonic()
        self._unsound += not search.is_sound
        self._count(verdict.trials, began, ended)
        if decision.failure:
            self.on_failure(decision.failure)
        return Thought(verdict, ended - began, _fallback(decision), search.searched, decision.was_starved(ended))

    def expected_seconds(self, budget: Budget, now: float) -> float:
        """Returns the CPU time that a search is planned for.

        Time that was lost to load is included, so that load does not change which decisions count as needing a search.
        """
        seconds = max(min(budget.target, budget.hard_limit) - now, 0.0)
        return (seconds + budget.lost_seconds) * max(self._dispatcher.threads_for_newcomer(), 1)

    def on_failure(self, message: str) -> None:
        """Handles the failure of a user's base player in the middle of a search."""
        raise PlayerError(message)

    def _count(self, trials: int, began: float, ended: float) -> None:
        """Adds a decision to the statistics of trials. Time in which decisions overlap counts only once."""
        if trials:
            self._trials += trials
            self._recent.append((trials, ended - max(began, self._thought_until)))
            self._thought_until = ended


def _fallback(decision: QueuedDecision[Any]) -> str | None:
    if decision.failure:
        return decision.failure
    if decision.fallback is None and decision.has_used_cluster and not decision.has_heard_from_cluster:
        return "no worker answered in time"
    return decision.fallback
