"""Tests an outside scheduler and its workers, without giving them any work."""

import asyncio
from contextlib import suppress
from typing import Any

from distributed import Client
from distributed.comm.addressing import get_address_host_port

from bot.cluster.client import quieten_dask, tune_dask
from bot.cluster.security import security_from
from bot.cluster.tasks import mismatch, version
from bot.config.advice import scheduler_advice
from bot.config.thinking import ClusterSettings

CLOSE_SECONDS = 2.0


class ClusterError(Exception):
    """The cluster cannot be used. The message says what to do about it."""


async def check_cluster(settings: ClusterSettings, seconds: float) -> str:
    """Returns a description of the cluster's workers, or raises ClusterError if it cannot be used."""
    quieten_dask()
    tune_dask()
    security = security_from(settings.tls)
    await _reach(str(settings.scheduler), seconds)
    # Dask names the cause of a failure only when its own timeout expires, so its timeout is shorter than ours.
    client = Client(settings.scheduler, security=security, timeout=seconds / 2, set_as_default=False, asynchronous=True)
    try:
        try:
            async with asyncio.timeout(seconds):
                await client
                workers = list(await client.nthreads())
                await client.run_on_scheduler(version)
        except ImportError:
            raise ClusterError("it lacks Rollgammon. Install this version there, and restart it") from None
        except Exception as error:
            raise _unusable(str(settings.scheduler), error) from error
        if not workers:
            start = f"rollgammon worker --scheduler {settings.scheduler}"
            raise ClusterError(f"it has no workers. Start one with `{start}`; it joins once it has compiled the engine")
        faults = await asyncio.gather(*(_fault_of(client, worker, seconds) for worker in workers))
        if found := [f"worker {worker} {fault}" for worker, fault in zip(workers, faults, strict=True) if fault]:
            raise ClusterError(found[0] + f" ({len(found)} of {len(workers)} workers fail)" * (len(workers) > 1))
        return f"{len(workers)} worker{'s' * (len(workers) > 1)} with this version of Rollgammon"
    finally:
        with suppress(Exception):
            async with asyncio.timeout(CLOSE_SECONDS):
                await client.close()


async def _reach(address: str, seconds: float) -> None:
    """Checks that the port is open. Dask would retry a closed port, and might then report only a timeout."""
    try:
        async with asyncio.timeout(seconds):
            _, writer = await asyncio.open_connection(*get_address_host_port(address))
    except (OSError, UnicodeError) as error:
        raise _unusable(address, error) from error
    writer.close()


def _unusable(address: str, error: Exception) -> ClusterError:
    return ClusterError(f"cannot connect to {address}. {scheduler_advice(error)}")


async def _fault_of(client: Client, worker: str, seconds: float) -> str | None:
    try:
        async with asyncio.timeout(seconds):
            versions: dict[str, Any] = await client.run(version, workers=[worker])
    except OSError:
        return "does not answer. Restart it, and check that a firewall lets the scheduler reach that address"
    except Exception as error:
        return f"cannot run Rollgammon ({error!r:.100}). Install this version there, and restart it"
    if (theirs := versions.get(worker)) != version():
        return f"{mismatch(theirs)}. Install this version there, and restart it"
    return None
