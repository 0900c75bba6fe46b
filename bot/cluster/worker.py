"""A Dask worker that keeps its compiled engine and rejoins its scheduler after a loss, which Dask's own do not."""

import asyncio
import logging
import socket
from contextlib import suppress
from typing import Any

from distributed import Security
from distributed.comm.addressing import get_address_host_port

from bot.cluster.client import quieten_dask, tune_dask
from bot.cluster.nodes import WorkerWithoutHttp, private_folder
from bot.cluster.tasks import version
from bot.process.signals import STOP_SIGNALS, handling

log = logging.getLogger(__name__)

REJOIN_SECONDS = 1.0
JOIN_SECONDS = 10.0


async def serve(scheduler: str, security: Security, threads: int, host: str | None) -> None:
    """Runs a worker until SIGINT or SIGTERM. Without `host` it listens on the interface that leads to the scheduler."""
    tune_dask()
    quieten_dask()
    joining = asyncio.create_task(_keep_joining(scheduler, security, threads, host))
    with handling(joining.cancel, *STOP_SIGNALS), suppress(asyncio.CancelledError):
        await joining


async def _keep_joining(scheduler: str, security: Security, threads: int, host: str | None) -> None:
    folder, has_complained = private_folder(), False
    while True:
        worker: Any = None
        try:
            worker = WorkerWithoutHttp(
                scheduler,
                security=security,
                nthreads=threads,
                # Given no host, Dask listens on every interface, and only advertises this one.
                host=host or await _address_towards(scheduler),
                local_directory=folder,
                memory_limit=0,
                death_timeout=JOIN_SECONDS,
            )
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
            if worker:
                await worker.close()
        await asyncio.sleep(REJOIN_SECONDS)


async def _address_towards(scheduler: str) -> str:
    """Returns this machine's address on the route to the scheduler, and prefers IPv4.

    Raises OSError while the scheduler's name is unknown or there is no route to it.
    """
    found = await asyncio.get_running_loop().getaddrinfo(*get_address_host_port(scheduler), type=socket.SOCK_DGRAM)
    family, kind, _, _, destination = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    with socket.socket(family, kind) as probe:
        probe.connect(destination)  # for a datagram socket this only picks the route, and sends nothing
        address: str = probe.getsockname()[0]
    return f"[{address}]" if family == socket.AF_INET6 else address
