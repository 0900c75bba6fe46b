"""Keeps track of the workers that can be used, and reconnects whenever the scheduler restarts."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from distributed import Client, Security

from bot.cluster.client import CONNECT_SECONDS, local_cluster, new_client, quieten_dask
from bot.cluster.pool_worker import PoolWorker
from bot.cluster.security import security_from
from bot.cluster.session import SchedulerSession
from bot.cluster.spans import share_one_span
from bot.config.advice import scheduler_advice
from bot.config.thinking import ClusterSettings
from engine.players.parcel import Parcel
from engine.search.decision import Runner
from engine.search.policy import Policy

log = logging.getLogger(__name__)

RECONNECT_SECONDS = 1.0
CLOSE_SECONDS = 2.0
LOCAL_START_SECONDS = 60.0
OUTSIDE_START_SECONDS = 5.0


class Pool:
    def __init__(self, address: str, security: Security, policy: Policy | Parcel, runner: Runner) -> None:
        self.address = address
        self.session: SchedulerSession | None = None
        self.on_change: Callable[[], None] = lambda: None
        """A callback for when a result has arrived, or a worker has come or gone."""
        self._security = security
        self._policy = policy
        self._runner = runner
        self._failure: str | None = None

    @property
    def ready(self) -> list[PoolWorker]:
        return [worker for worker in self.session.workers.values() if worker.is_ready] if self.session else []

    @property
    def problem(self) -> str | None:
        """Why no worker is ready, or None if one is."""
        if self.session is None:
            return self._failure or f"the scheduler at {self.address} has not answered yet"
        if self.ready:
            return None
        workers = self.session.workers.values()
        problems = (f"worker {worker.address} {worker.problem}" for worker in workers if worker.problem)
        return next(problems, "no worker is warm yet" if workers else "the cluster has no workers")

    async def wait_for_workers(self, count: int, seconds: float) -> None:
        """Waits until this many workers are ready and no other is still having its version checked or being given the
        nets, or until the time is up.
        """
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not self._has_enrolled(count):  # noqa: ASYNC110 (only at start-up)
                    await asyncio.sleep(0.02)

    def _has_enrolled(self, count: int) -> bool:
        workers = self.session.workers.values() if self.session else ()
        return len(self.ready) >= count and all(worker.is_ready or worker.problem for worker in workers)

    async def keep_connected(self) -> None:
        """Connects to the scheduler, and connects again whenever it is lost.

        Each attempt has a new client, because Dask's own reconnecting gives up for good and delivers stale work.
        """
        while True:
            client = None
            try:
                client = new_client(self.address, self._security, asynchronous=True)  # this reads the TLS files
                await self._use(client)
                cause, advice = "the connection closed", ""
            except Exception as error:
                cause, advice = _root_cause(error), "" if self.session else f". {scheduler_advice(error)}"
            finally:
                self.session = None
                self.on_change()
                if client:
                    await _close(client)
            if self._failure is None:
                log.warning(
                    "no scheduler at %s (%s); thinking in this process until it answers%s", self.address, cause, advice
                )
            self._failure = f"the scheduler at {self.address} cannot be reached: {cause}"
            await asyncio.sleep(RECONNECT_SECONDS)

    def note_end(self, connection: asyncio.Task[None]) -> None:
        """Notes that `keep_connected` has ended. Before the pool is closed, that can only be a fault."""
        self._failure = "the task that connects to the scheduler has stopped; restart the daemon"
        if not connection.cancelled():
            log.error("The task that connects to the scheduler has failed", exc_info=connection.exception())

    async def _use(self, client: Client) -> None:
        async with asyncio.timeout(2 * CONNECT_SECONDS):
            await client
            try:
                await client.run_on_scheduler(share_one_span)
            except (ImportError, AttributeError, KeyError, TypeError) as error:
                log.warning("the scheduler lacks rollgammon, or has a Dask that will grow slowly with use: %r", error)
        log.info("connected to the scheduler at %s", self.address)
        self._failure = None
        self.session = SchedulerSession(client, self._policy, self._runner, lambda: self.on_change())
        await self.session.watch()


@asynccontextmanager
async def open_pool(settings: ClusterSettings, policy: Policy | Parcel, runner: Runner) -> AsyncIterator[Pool]:
    quieten_dask()
    async with AsyncExitStack() as stack:
        if settings.scheduler:
            address, security, patience = settings.scheduler, security_from(settings.tls), OUTSIDE_START_SECONDS
        else:
            cluster: Any = local_cluster(settings.local_workers, asynchronous=True)
            stack.push_async_callback(cluster.close)
            address, security, patience = (await cluster).scheduler_address, cluster.security, LOCAL_START_SECONDS
        pool = Pool(address, security, policy, runner)
        connection = asyncio.create_task(pool.keep_connected())
        connection.add_done_callback(pool.note_end)
        stack.push_async_callback(_stop, connection)
        stack.push_async_callback(_release_function, pool)
        await pool.wait_for_workers(max(settings.local_workers, 1), patience)
        # workers may still be loading the function
        if isinstance(policy, Parcel) and pool.session and pool.session.workers:
            await pool.wait_for_workers(0, LOCAL_START_SECONDS)
        yield pool


async def _release_function(pool: Pool) -> None:
    with suppress(Exception):
        async with asyncio.timeout(CLOSE_SECONDS):
            if pool.session:
                await pool.session.release_function()


async def _stop(task: asyncio.Task[None]) -> None:
    """Cancels the task until it has ended, because Dask sometimes swallows a cancellation."""
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=2 * CLOSE_SECONDS)


async def _close(client: Client) -> None:
    try:
        async with asyncio.timeout(CLOSE_SECONDS):
            await client.close()
    except Exception:
        log.debug("the Dask client did not close cleanly", exc_info=True)


def _root_cause(error: BaseException) -> str:
    while isinstance(error.__cause__, Exception):
        error = error.__cause__
    return str(error).rpartition(">: ")[2][:200] or "it does not answer"
