"""For `dask worker --preload bot.cluster.preload`: the worker compiles before it registers with the scheduler."""

import gc

from distributed import Worker

from bot.cluster.tasks import warm_up_once


def dask_setup(worker: Worker) -> None:
    warm_up_once()
    # A full collection over all that numba has loaded would stall the worker for longer than a short move.
    gc.freeze()
