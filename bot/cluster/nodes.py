"""Versions of Dask's scheduler and worker that share no HTTP port and no scratch folder with the rest of
the machine.
"""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Scheduler, Worker


class SchedulerWithoutHttp(Scheduler):
    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Does nothing. Dask would serve logs and call stacks to anybody, even with the dashboard off."""


class WorkerWithoutHttp(Worker):
    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Does nothing. Dask has no setting that turns a worker's HTTP server off."""


def private_folder() -> str:
    """Returns a scratch folder for workers that only this account can use.

    Workers import from that folder, and Dask's usual one belongs to whoever made it first. The folder is the same at
    each start where that is safe, so that Dask clears away what killed workers have left.
    """
    if hasattr(os, "getuid"):
        usual = Path(tempfile.gettempdir()) / f"rollgammon-workers-{os.getuid()}"
        with suppress(OSError):
            usual.mkdir(mode=0o700, exist_ok=True)
            found = usual.lstat()
            if (found.st_uid, found.st_mode) == (os.getuid(), stat.S_IFDIR | 0o700):
                return str(usual)
    return tempfile.mkdtemp(prefix="rollgammon-workers-")
