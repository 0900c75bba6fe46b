"""A preload for `dask worker --preload bot.cluster.preload`. The worker compiles the engine before it takes work."""

import gc

from distributed import Worker

from bot.cluster.tasks import warm_up_once


def dask_setup(worker: Worker) -> None:
    warm_up_once()
    # A full garbage collection over all that numba has loaded would stall the worker for longer than a short move.
    gc.freeze()
