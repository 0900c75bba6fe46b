"""Starts local clusters, and makes Dask clients both for local clusters and for outside schedulers."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, Nanny, Security, SpecCluster
from distributed.comm.core import CommClosedError

from bot.cluster.nodes import SchedulerWithoutHttp, WorkerWithoutHttp, private_folder
from bot.cluster.security import one_time_security, security_from
from bot.cluster.tasks import mismatch, version, warm_up_once
from bot.config.thinking import ClusterSettings
from bot.process.limits import check_limits
from engine.errors import InputError

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 120.0
# Dask opens an HTTP port even without a dashboard, and by default on every interface.
LOOPBACK_HTTP = "127.0.0.1:0"

# Dask's periodic chores are meant for long jobs with much data. Here they would only take time from the rollouts.
_TUNING = {
    # By default a local cluster gives a worker up for good if it happens to be down 15 s after any of its deaths.
    "deploy": {"lost-worker-timeout": "3650 days"},
    "worker": {"profile": {"enabled": False}},
    "admin": {
        "tick": {"interval": "500ms"},
        "system-monitor": {"interval": "2s", "log-length": 100},
        "low-level-log-length": 10,  # a client keeps this many of the graphs that it has sent
    },
    "scheduler": {"work-stealing": False, "worker-ttl": "60s", "active-memory-manager": {"start": False}},
}


def tune_dask() -> None:
    """Sets Dask's defaults to suit short tasks. The user's own Dask configuration still overrides them."""
    dask.config.update_defaults({"distributed": _TUNING})


def quieten_dask() -> None:
    """Silences Dask's messages about every connection made or lost. The bot reports what matters in one line."""
    logging.getLogger("distributed").setLevel(logging.ERROR)
    for name in ("distributed.client", "distributed.worker"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.getLogger("tornado.application").addFilter(_is_not_about_a_closed_connection)


def _is_not_about_a_closed_connection(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], CommClosedError))


def local_cluster(workers: int, asynchronous: bool, security: Security | None = None) -> SpecCluster:
    """Starts a cluster of one-thread workers on loopback. Compile the engine first, or each worker does so for itself.

    Whoever may use a Dask port can run code there, and every account on the machine can reach loopback. So each port
    demands the key in the cluster's `security`.
    """
    check_limits(workers)
    tune_dask()
    security = security or one_time_security()
    place = {"host": "127.0.0.1", "protocol": "tls://", "security": security}
    options = {
        "worker_class": WorkerWithoutHttp,
        "nthreads": 1,
        "preload": ["bot.cluster.detach", "bot.cluster.preload"],
        "local_directory": private_folder(),
        "memory_limit": 0,
        "silence_logs": logging.CRITICAL,
    }
    return SpecCluster(
        scheduler={"cls": SchedulerWithoutHttp, "options": {**place, "port": 0, "dashboard": False}},
        workers={number: {"cls": Nanny, "options": place | options} for number in range(workers)},
        security=security,
        silence_logs=logging.CRITICAL,
        asynchronous=asynchronous,
    )


def new_client(address: str, security: Security, asynchronous: bool) -> Client:
    tune_dask()
    return Client(
        address,
        security=security,
        timeout=CONNECT_SECONDS,
        name="rollgammon",
        set_as_default=False,
        asynchronous=asynchronous,
    )


@contextmanager
def open_client(settings: ClusterSettings) -> Iterator[Client]:
    """Opens a blocking Dask client for long jobs. Its workers have compiled the engine, and run the same
    version of it.
    """
    quieten_dask()
    with ExitStack() as stack:
        if settings.scheduler:
            address, security = settings.scheduler, security_from(settings.tls)
        else:
            warm_up_once()
            cluster = stack.enter_context(local_cluster(max(settings.local_workers, 1), asynchronous=False))
            address, security = cluster.scheduler_address, cluster.security
        try:
            client = stack.enter_context(new_client(address, security, asynchronous=False))
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except OSError as error:
            raise InputError(f"no worker can be reached through {address}: {error}") from None
        versions: dict[str, Any] = client.run(version, on_error="return")
        for worker, theirs in versions.items():
            if theirs != version():
                raise InputError(f"worker {worker} {mismatch(theirs)}")
        client.run(warm_up_once)
        yield client
