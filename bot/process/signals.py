"""Signal handlers for an event loop that leave no moment in which the signal would kill the process.

asyncio's own handlers restore the default action when the loop closes, while the process is still clearing up.
"""

import asyncio
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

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
