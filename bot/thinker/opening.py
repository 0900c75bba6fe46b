"""Makes a thinker from the settings. Importing this is quick, as numba and Dask are loaded only when needed."""

import asyncio
import gc
import importlib
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from typing import TYPE_CHECKING

from bot.config.thinking import ClusterSettings, EngineSettings
from engine.jit import is_compiled

if TYPE_CHECKING:
    from bot.thinker.player import LoadedPlayer
    from bot.thinker.rollouts import RolloutThinker
    from engine.search.decision import Runner

log = logging.getLogger(__name__)

COMPILING = "Compiling the engine for this machine. This happens once and takes up to a minute."


def check_settings(cluster: ClusterSettings, engine: EngineSettings) -> None:
    """Raises InputError if a file that the settings name cannot be used."""
    if engine.strong_net or engine.fast_net or engine.match_equity_table or engine.has_function:
        from bot.thinker.player import LoadedPlayer

        with closing(LoadedPlayer.load(engine)) as player:
            player.rated()
    if cluster.tls:
        from bot.cluster.security import security_from

        security_from(cluster.tls)


def warm_player(engine: EngineSettings, announce: Callable[[str], None], is_embedded: bool = False) -> "LoadedPlayer":
    """Loads the player and compiles the engine, so that the first search is not delayed.

    With `is_embedded` the engine runs in somebody else's program, and leaves the settings of the process as they are.
    Close the player afterwards if the settings may name a user's function.
    """
    player = _warm_and_unrated(engine, announce, is_embedded, abandons_calls=False)
    try:
        return player.rated()
    except BaseException:
        player.close()
        raise


def _warm_and_unrated(
    engine: EngineSettings, announce: Callable[[str], None], is_embedded: bool, abandons_calls: bool
) -> "LoadedPlayer":
    from threadpoolctl import threadpool_limits

    from bot.thinker.player import LoadedPlayer
    from engine.search.warm import warm_up

    player = LoadedPlayer.load(engine, abandons_calls)
    if not is_compiled():
        announce(COMPILING)
    warm_up()
    player.prepare_thread()
    if not is_embedded:
        threadpool_limits(1)  # needed if numpy was loaded before `main` could keep it from starting BLAS threads
        # A full garbage collection over all that numba has loaded takes longer than a short move may.
        gc.freeze()
    return player


@asynccontextmanager
async def open_thinker(
    cluster: ClusterSettings,
    engine: "EngineSettings | LoadedPlayer",
    announce: Callable[[str], None] = log.info,
    runner: "Runner | None" = None,
    is_embedded: bool = False,
) -> AsyncIterator["RolloutThinker"]:
    """Opens a thinker, and gives it once the engine and any local workers have compiled.

    If `engine` is settings, the thinker answers in time even if a user's function fails. If it is a player from
    `warm_player`, such a failure raises PlayerError. A `runner` runs the work items in place of the compiled kernels.
    """
    loop = asyncio.get_running_loop()
    is_own = isinstance(engine, EngineSettings)

    def load() -> "LoadedPlayer":
        if isinstance(engine, EngineSettings):
            player = _warm_and_unrated(engine, partial(_call_on, loop, announce), is_embedded, abandons_calls=True)
        else:
            player = engine
        player.prepare_thread()
        for module in ("bot.thinker.rollouts", *(["bot.cluster.pool"] if cluster.uses_dask else [])):
            importlib.import_module(module)
        return player

    async with AsyncExitStack() as stack:
        # The loop's default executor is left free for name lookups and MQTT.
        thread = ThreadPoolExecutor(1, thread_name_prefix="thinker")
        stack.callback(thread.shutdown, wait=False)
        player = await loop.run_in_executor(thread, load)
        if is_own:
            stack.callback(player.close)
        player.prepare_thread()

        from bot.thinker.rollouts import RolloutThinker
        from engine.search.decision import run_work

        runner = runner or run_work
        pool = None
        if player.function and is_own:
            player.function.function.add_spare()
        if cluster.uses_dask:
            from bot.cluster.pool import open_pool

            base = (
                await loop.run_in_executor(thread, player.function.function.parcel)
                if player.function
                else player.policy
            )
            pool = await stack.enter_async_context(open_pool(cluster, base, runner))
            if pool.problem:
                announce(f"Thinking in this process for now: {pool.problem}.")
            if not is_embedded:
                gc.freeze()
        if not player.function:
            yield RolloutThinker(player, runner, thread, pool)
            return
        from bot.thinker.guarded import GuardedThinker

        guarded = stack.enter_context(closing(GuardedThinker(player, runner, thread, pool, falls_back=is_own)))
        await guarded.wait_until_rated()
        yield guarded


def _call_on(loop: asyncio.AbstractEventLoop, announce: Callable[[str], None], text: str) -> None:
    loop.call_soon_threadsafe(announce, text)
