"""A preload for local workers: a signal to the daemon's process group must not stop them while matches finish.

They still end with the daemon, however it ends, because Dask has each one watch its parent.
"""

import os

from distributed import Worker


def dask_setup(worker: Worker) -> None:
    if hasattr(os, "setsid"):
        os.setsid()
