"""A scheduler and workers as separate processes on loopback."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from bot.cluster.client import LOOPBACK_HTTP


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def running(module: str, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    """`python -m module`, silent, for the length of the block."""
    command = [sys.executable, "-m", module, *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def running_scheduler(port: int, *options: str) -> Iterator[subprocess.Popen[bytes]]:
    place = "--host", "127.0.0.1", "--port", str(port), "--no-dashboard", "--dashboard-address", LOOPBACK_HTTP
    with running("dask", "scheduler", *place, *options) as process:
        yield process
