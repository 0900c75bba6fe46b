"""Runs a command's event loop until SIGINT or SIGTERM, and ends the process promptly afterwards.

The handlers here leave no moment in which a signal would kill the process. asyncio's own handlers restore the default
action when the loop closes, while the process is still clearing up.
"""

import asyncio
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def handling(handler: Callable[[], object], *numbers: int) -> Iterator[None]:
    """Has the running loop call `handler` for each of these signals. After the `with` block they are ignored."""
    loop, is_handling = asyncio.get_running_loop(), True

    def handle() -> None:
        if is_handling:  # a call can still be waiting in the loop when the block has ended
            handler()

    # Python runs handlers on the main thread. If the signal reaches another, a byte on this socket wakes the loop.
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        loop.add_reader(reader, reader.recv, 1024)
        earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        for number in numbers:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(handle))
        try:
            yield
        finally:
            is_handling = False
            for number in numbers:
                signal.signal(number, signal.SIG_IGN)
            signal.set_wakeup_fd(earlier)
            loop.remove_reader(reader)


log = logging.getLogger(__name__)


def run_until_signal(main: Coroutine[Any, Any, None], handled: Callable[[], bool] = lambda: False) -> bool:
    """Runs `main`, and returns whether a signal cancelled it. SIGINT and SIGTERM do so unless `handled` returns True.

    Afterwards both signals are ignored, so that one which comes while the process is ending does not change its exit
    status.
    """

    async def guarded() -> bool:
        task, is_cut_short = asyncio.create_task(main), False

        def on_signal() -> None:
            nonlocal is_cut_short
            if not handled():
                is_cut_short |= task.cancel()

        with handling(on_signal, *STOP_SIGNALS):
            await asyncio.wait([task])
        if not is_cut_short:
            task.result()
        elif not task.cancelled():
            # Dask raises an error when a half-started cluster is closed. Its workers still end with this process.
            log.debug("Fault while stopping", exc_info=task.exception())
        return is_cut_short

    _keep_terminal_signals_from_children()
    return asyncio.run(guarded())


def _keep_terminal_signals_from_children() -> None:
    """Blocks SIGINT and SIGHUP for the child processes that this process will start.

    A worker leaves our process group only once it has started, and until then Ctrl-C would end it with a traceback.
    Children inherit the signals that their parent's thread blocks, so this thread blocks them, and one idle thread is
    left to receive them.
    """
    resource_tracker.ensure_running()  # starting the tracker later would unblock the signals again
    threading.Thread(target=threading.Event().wait, name="signals", daemon=True).start()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})


def exit_at_once(status: int) -> None:
    """Ends the process without waiting for the thread that compiles the engine, which cannot be stopped."""
    # Dask is loaded only after compiling, and its workers need an ordinary exit to be cleared up.
    if "distributed" in sys.modules:
        sys.exit(status)
    sys.stdout.flush()
    os._exit(status)
