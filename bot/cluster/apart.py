"""Runs a local cluster in a separate process, for a program that uses Rollgammon as a library.

Dask starts workers through `multiprocessing`, which runs the main script again in each, and leaves a helper process and
changed environment variables behind. When the cluster is started from here, none of that touches the user's program.
"""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bot.cluster.client import local_cluster, quieten_dask
from bot.cluster.security import one_time_files, security_from
from bot.config.thinking import ClusterSettings, TlsSettings
from bot.process.limits import check_limits
from engine.subprocesses import python_calling

_CLOSE_SECONDS = 20.0


@contextmanager
def cluster_apart(workers: int) -> Iterator[ClusterSettings]:
    """Starts the cluster, and gives the settings that reach it once its workers have compiled the engine.

    The cluster ends with the `with` block, or at the latest with this process.
    """
    check_limits(workers)
    with tempfile.TemporaryDirectory(prefix="rollgammon-") as folder:
        tls = one_time_files(Path(folder))
        command = python_calling(__name__, "serve", workers, tls.cert_file)
        # The cluster's process has a session of its own, so that it survives a Ctrl-C that only interrupts one search.
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as host:
            assert host.stdin and host.stdout
            try:
                if not (address := host.stdout.readline().strip()):
                    raise RuntimeError("the workers could not be started; standard error has the cause")
                yield ClusterSettings(scheduler=address, tls=tls)
            finally:
                host.stdin.close()
                with suppress(subprocess.TimeoutExpired):
                    host.wait(_CLOSE_SECONDS)
                with suppress(ProcessLookupError):  # `multiprocessing`'s helper may still be ending
                    os.killpg(host.pid, signal.SIGKILL)


def serve(workers: str, key_file: str) -> None:
    """Runs the cluster until standard input is closed. The only line on standard output is the scheduler's address."""
    with os.fdopen(os.dup(1), "w") as parent:
        os.dup2(2, 1)
        os.environ["PYTHONSAFEPATH"] = "1"  # the workers must not import from the current folder
        quieten_dask()
        security = security_from(TlsSettings(ca_file=Path(key_file), cert_file=Path(key_file)))
        with local_cluster(int(workers), asynchronous=False, security=security) as cluster:
            print(cluster.scheduler_address, file=parent, flush=True)
            sys.stdin.read()
