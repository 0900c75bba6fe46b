"""The thinker for a user's own base player, whose code must never run on the event loop or hold up an answer."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, TypeVar

from bot.thinker.decision import answer_margin
from bot.thinker.interface import Budget, Thought, V
from bot.thinker.player import LoadedPlayer
from bot.thinker.rollouts import RolloutThinker
from engine.errors import PlayerError
from engine.players.stepping import CutOffError
from engine.rules.stakes import Situation
from engine.search import resign
from engine.search.decision import Runner, Searching
from engine.search.verdicts import CubeVerdict, PlayVerdict

if TYPE_CHECKING:
    from bot.cluster.pool import Pool

T = TypeVar("T")

_FIRST_ANSWER_SECONDS = 0.2
"""How long to wait for the function's own choice of play when there is no time to search."""
_THREADS = 8

log = logging.getLogger(__name__)


class GuardedThinker(RolloutThinker):
    """A thinker whose base player is a user's function.

    With `falls_back`, as in the daemon, the shipped nets answer whenever the function has failed or is late. Without
    it, the thinker waits for the function, and raises its failure as PlayerError.
    """

    def __init__(
        self, player: LoadedPlayer, runner: Runner, thread: Executor, pool: "Pool | None", falls_back: bool
    ) -> None:
        super().__init__(player, runner, thread, pool)
        assert player.function
        self._function, self._falls_back = player.function, falls_back
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="first answer")
        self._nets_thread = ThreadPoolExecutor(1, thread_name_prefix="nets")
        self._nets = RolloutThinker(player.without_function(), runner, self._nets_thread, None)
        self._rated: Future[LoadedPlayer] = self._threads.submit(player.rated)

    async def wait_until_rated(self) -> None:
        await asyncio.get_running_loop().run_in_executor(self._nets_thread, self._nets.player.prepare_thread)
        try:
            await asyncio.wrap_future(self._rated)
        except PlayerError as error:
            log.error("The shipped nets play for as long as this goes on: %s", error)

    def close(self) -> None:
        for threads in (self._threads, self._nets_thread):
            threads.shutdown(wait=False, cancel_futures=True)

    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]:
        return await self._guarded(
            lambda player, seconds: player.play_search(situation, seconds),
            lambda at_once: self._nets.choose_play(situation, at_once),
            budget,
            progress,
        )

    async def judge_cube(
        self,
        situation: Situation,
        budget: Budget,
        progress: Callable[[CubeVerdict], None] | None = None,
        question: Literal["double", "take", "both"] = "both",
    ) -> Thought[CubeVerdict]:
        if not self._rated.done() or self._gives_only_scores:
            return await self._nets.judge_cube(situation, budget, progress, question)
        return await self._guarded(
            lambda player, seconds: player.cube_search(situation, seconds, question),
            lambda at_once: self._nets.judge_cube(situation, at_once, None, question),
            budget,
            progress,
        )

    async def accepts_resignation(self, situation: Situation, on_roll: bool, multiple: int) -> bool:
        def accepts(player: LoadedPlayer) -> bool:
            return resign.accepts_resignation(player.for_the_cube().evaluator, player.met, situation, on_roll, multiple)

        try:
            return await self._off_the_loop(accepts, time.monotonic() + _FIRST_ANSWER_SECONDS)
        except PlayerError as error:
            self._log_or_raise(error)
            return await self._nets.accepts_resignation(situation, on_roll, multiple)

    @property
    def _gives_only_scores(self) -> bool:
        return self._rated.done() and not self._rated.exception() and not self._function.rate().gives_chances

    async def _guarded(
        self,
        new_search: Callable[[LoadedPlayer, float], Searching[V]],
        by_the_nets: Callable[[Budget], Awaitable[Thought[V]]],
        budget: Budget,
        progress: Callable[[V], None] | None,
    ) -> Thought[V]:
        began = time.monotonic()
        deadline = max(budget.target, began + _FIRST_ANSWER_SECONDS)
        if budget.hard_limit > began:
            deadline = min(deadline, budget.hard_limit - answer_margin(budget.hard_limit - began))
        seconds = self.expected_seconds(budget, began)
        try:
            search = await self._off_the_loop(lambda player: new_search(player.for_budget(budget), seconds), deadline)
        except PlayerError as error:
            self._log_or_raise(error)
            thought = await by_the_nets(Budget(began, began, keep=budget.keep))
            thought = replace(thought, fallback=str(error))
        else:
            thought = await self.think(lambda _: search, budget, progress)
        return replace(thought, seconds=time.monotonic() - began)

    async def _off_the_loop(self, work: Callable[[LoadedPlayer], T], deadline: float) -> T:
        """Runs `work` on a thread. Raises PlayerError if the function fails, or is not done by the deadline."""
        if self._rated.done() and (error := self._rated.exception()):
            self._rated = self._threads.submit(self.player.rated)  # try again for the next decision
            raise error
        deadline = deadline if self._falls_back else math.inf

        def run(player: LoadedPlayer) -> T:
            with self._function.cut_off_at(deadline):
                return work(player)

        try:
            async with asyncio.timeout_at(deadline if self._falls_back else None):
                player = await asyncio.shield(asyncio.wrap_future(self._rated))
                return await asyncio.wrap_future(self._threads.submit(run, player))
        except (TimeoutError, CutOffError):
            raise PlayerError(f"the player {self._function.function.name} did not answer in time") from None

    def on_failure(self, message: str) -> None:
        self._log_or_raise(PlayerError(message))

    def _log_or_raise(self, error: PlayerError) -> None:
        if not self._falls_back:
            raise error
        log.error("Answering with what is in hand, because %s", error)
