"""A worker that stays warm and rejoins its scheduler, which Dask's own do not."""

import asyncio
import logging
import signal
from contextlib import suppress

from distributed import Security, Worker

from bot.cluster.client import LOOPBACK_HTTP, quieten_dask, tune_dask
from bot.cluster.tasks import version

log = logging.getLogger(__name__)

REJOIN_SECONDS = 1.0
JOIN_SECONDS = 10.0


async def serve(scheduler: str, security: Security, threads: int, host: str | None) -> None:
    """Until SIGINT or SIGTERM. Without `host` it listens on the interface that leads to the scheduler."""
    tune_dask()
    quieten_dask()
    joining = asyncio.create_task(_keep_joining(scheduler, security, threads, host))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, joining.cancel)
    with suppress(asyncio.CancelledError):
        await joining


async def _keep_joining(scheduler: str, security: Security, threads: int, host: str | None) -> None:
    has_complained = False
    while True:
        worker = Worker(
            scheduler,
            security=security,
            nthreads=threads,
            host=host,
            dashboard_address=LOOPBACK_HTTP,
            memory_limit=0,
            death_timeout=JOIN_SECONDS,
        )
        try:
            await worker
            log.info("joined %s as %s, with rollgammon %s", scheduler, worker.address, version())
            has_complained = False
            await worker.finished()
            log.warning("lost the scheduler at %s; rejoining", scheduler)
        except (OSError, RuntimeError) as error:
            if not has_complained:
                log.warning("cannot join %s yet: %s", scheduler, error.__cause__ or error)
            has_complained = True
        finally:
            await worker.close()
        await asyncio.sleep(REJOIN_SECONDS)
