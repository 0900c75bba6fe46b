"""Analyses a position and blocks until it is done, on the calling thread or on a cluster."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager
from functools import partial
from typing import Any, Protocol

from bot.config.thinking import ClusterSettings
from bot.thinker.decision import PROGRESS_SECONDS, direct_answer_margin
from bot.thinker.interface import Budget, Thinker, Thought
from bot.thinker.opening import open_thinker
from bot.thinker.player import LoadedPlayer
from engine.rules.stakes import Situation
from engine.search.decision import Decision, run_here

Progress = Callable[[Any], None]
"""A callback that is given the verdict so far."""


class Analyst(Protocol):
    def __call__(self, situation: Situation, budget: Budget, progress: Progress | None = None) -> Thought[Any]:
        """Analyses the play if there are dice, and otherwise the cube. It returns by the budget's hard limit."""


@contextmanager
def open_analyst(
    cluster: ClusterSettings, player: LoadedPlayer, announce: Callable[[str], None], is_embedded: bool
) -> Iterator[Analyst]:
    """Opens an analyst that uses the cluster if there is one, or else this thread. `warm_player` makes the player."""
    if cluster.uses_dask:
        with _thinker_on_a_thread(open_thinker(cluster, player, announce, is_embedded=is_embedded)) as (loop, thinker):
            yield partial(_ask, loop, thinker)
    else:
        yield _in_this_thread(player)


def _in_this_thread(player: LoadedPlayer) -> Analyst:
    def analyse(situation: Situation, budget: Budget, progress: Progress | None = None) -> Thought[Any]:
        began, deadline = time.monotonic(), budget.hard_limit
        asked = (player if situation.dice else player.for_the_cube()).for_budget(budget)
        new_search: Any = asked.play_search if situation.dice else asked.cube_search
        search = new_search(situation, max(deadline - began, 0.0))
        decision = Decision(search, began, limit=deadline - direct_answer_margin(deadline - began))
        next_progress = began

        def report() -> None:
            nonlocal next_progress
            if progress and time.monotonic() >= next_progress:
                progress(decision.verdict())
                next_progress = time.monotonic() + PROGRESS_SECONDS

        run_here(decision, asked.evaluator, report)
        return Thought(decision.verdict(), time.monotonic() - began, searched=search.searched)

    return analyse


def _ask(
    loop: asyncio.AbstractEventLoop,
    thinker: Thinker,
    situation: Situation,
    budget: Budget,
    progress: Progress | None = None,
) -> Thought[Any]:
    think: Any = thinker.choose_play if situation.dice else thinker.judge_cube
    thinking: Future[Thought[Any]] = asyncio.run_coroutine_threadsafe(think(situation, budget, progress), loop)
    try:
        return thinking.result()
    finally:
        thinking.cancel()


@contextmanager
def _thinker_on_a_thread(
    opening: AbstractAsyncContextManager[Thinker],
) -> Iterator[tuple[asyncio.AbstractEventLoop, Thinker]]:
    """Opens the thinker on a thread, since the cluster needs an event loop that runs while the caller waits
    for input.
    """
    opened: Future[tuple[asyncio.AbstractEventLoop, Thinker]] = Future()
    finished: Future[None] = Future()

    async def hold_open() -> None:
        try:
            async with opening as thinker:
                opened.set_result((asyncio.get_running_loop(), thinker))
                await asyncio.wrap_future(finished)
        except Exception as error:
            if opened.done():
                raise
            opened.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=[hold_open()], name="cluster", daemon=True)
    thread.start()
    try:
        yield opened.result()
    finally:
        finished.set_result(None)
        if opened.done():
            thread.join()
