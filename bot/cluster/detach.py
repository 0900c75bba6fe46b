"""A Dask preload that moves a local worker out of the daemon's process group.

A signal to that group must not stop the workers while matches finish. They still end with the daemon, however it ends,
because Dask has each one watch its parent.
"""

import os

from distributed import Worker


def dask_setup(worker: Worker) -> None:
    if hasattr(os, "setsid"):
        os.setsid()
