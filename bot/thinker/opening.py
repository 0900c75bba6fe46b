"""From settings to a thinker. Importing this is quick: numba and Dask are loaded when they are needed."""

import asyncio
import gc
import importlib
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING

from bot.config.thinking import ClusterSettings, EngineSettings
from engine.jit import is_compiled

if TYPE_CHECKING:
    from bot.thinker.player import Player
    from bot.thinker.rollouts import RolloutThinker
    from engine.search.decision import Runner

log = logging.getLogger(__name__)

COMPILING = "Compiling the engine for this machine. This happens once and takes up to a minute."


def check_settings(cluster: ClusterSettings, engine: EngineSettings) -> None:
    """InputError if a file that the settings name cannot be used."""
    if engine.strong_net or engine.fast_net or engine.match_equity_table:
        from bot.thinker.player import Player

        Player.load(engine)
    if cluster.tls:
        from bot.cluster.security import security_from

        security_from(cluster.tls)


def warm_player(engine: EngineSettings, announce: Callable[[str], None], is_guest: bool = False) -> "Player":
    """A guest runs in somebody else's program, and so leaves the settings of the process as they are."""
    from threadpoolctl import threadpool_limits

    from bot.thinker.player import Player
    from engine.search.warm import warm_up

    player = Player.load(engine)
    if not is_compiled():
        announce(COMPILING)
    warm_up()
    player.prepare_thread()
    if not is_guest:
        threadpool_limits(1)  # for a program that loaded numpy before `main` could keep it from starting BLAS threads
        # A full collection over all that numba has loaded takes longer than a short move may.
        gc.freeze()
    return player


@asynccontextmanager
async def open_thinker(
    cluster: ClusterSettings,
    engine: "EngineSettings | Player",
    announce: Callable[[str], None] = log.info,
    runner: "Runner | None" = None,
    is_guest: bool = False,
) -> AsyncIterator["RolloutThinker"]:
    """Entered when the engine and any local workers are warm. `runner` stands in for the kernels."""
    loop = asyncio.get_running_loop()

    def load() -> "Player":
        player = (
            engine
            if not isinstance(engine, EngineSettings)
            else warm_player(engine, lambda text: _call_on(loop, announce, text))
        )
        player.prepare_thread()
        for module in ("bot.thinker.rollouts", *(["bot.cluster.pool"] if cluster.uses_dask else [])):
            importlib.import_module(module)
        return player

    async with AsyncExitStack() as stack:
        # Not the loop's default executor, which name lookups and MQTT need.
        thread = ThreadPoolExecutor(1, thread_name_prefix="thinker")
        stack.callback(thread.shutdown, wait=False)
        player = await loop.run_in_executor(thread, load)
        player.prepare_thread()

        from bot.thinker.rollouts import RolloutThinker
        from engine.search.decision import run_work

        runner = runner or run_work
        pool = None
        if cluster.uses_dask:
            from bot.cluster.pool import open_pool

            pool = await stack.enter_async_context(open_pool(cluster, player.policy, runner))
            if pool.problem:
                announce(f"Thinking in this process for now: {pool.problem}.")
            if not is_guest:
                gc.freeze()
        yield RolloutThinker(player, runner, thread, pool)


def _call_on(loop: asyncio.AbstractEventLoop, announce: Callable[[str], None], text: str) -> None:
    loop.call_soon_threadsafe(announce, text)
