"""An executor for long jobs, which runs them on Dask or on one thread of this process."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from bot.config.thinking import ClusterSettings


@contextmanager
def open_executor(cluster: ClusterSettings) -> Iterator[Executor]:
    """Opens the executor that the settings ask for. Leaving the `with` block drops the tasks that have not begun."""
    if cluster.uses_dask:
        from bot.cluster.client import open_client

        with open_client(cluster) as client:
            yield client.get_executor(pure=False)
    else:
        executor = ThreadPoolExecutor(1)
        try:
            yield executor
        finally:
            executor.shutdown(cancel_futures=True)
