"""Measures how late the event loop runs, so that a process knows when it was stalled or overloaded.

One timer ticks every few milliseconds, and notes how late each tick was. Nothing is done for each line or match.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import dropwhile, islice
from weakref import WeakKeyDictionary

TICK_SECONDS = 0.01
STALL_SECONDS = 0.1
"""A tick that is later than this marks a stall."""
WARNING_SECONDS = 1.0
"""A stall that is longer than this is logged."""
_TICKS_KEPT = 512
_PEAK_DECAY = 0.9
"""With each tick, the recent peak of the lag is multiplied by this factor."""

log = logging.getLogger(__name__)


class LoopLag:
    """The lag of one event loop, which `loop_lag` returns.

    Its times are those of `time.monotonic`. Outside a `measuring` block, it finds no lag.
    """

    def __init__(self) -> None:
        self.recent_seconds = 0.0
        """Roughly the longest that a callback has lately had to wait for its turn. A single stall does not count."""
        self._past_stalls_seconds = 0.0
        self._ticks: deque[tuple[float, float]] = deque(maxlen=_TICKS_KEPT)
        """When each tick was due and when it ran, with the newest first."""
        self._due = float("inf")
        self._timer: asyncio.TimerHandle | None = None
        self._users = 0

    @contextmanager
    def measuring(self) -> Iterator[None]:
        self._users += 1
        if self._users == 1:
            self._plan_tick(time.monotonic())
        try:
            yield
        finally:
            self._users -= 1
            if not self._users and self._timer:
                self._timer.cancel()
                self._timer, self._due, self.recent_seconds = None, float("inf"), 0.0

    @property
    def stalled_seconds(self) -> float:
        """The total length of all stalls so far. It includes one that has just ended, even before the next tick has
        run.
        """
        overdue = time.monotonic() - self._due
        return self._past_stalls_seconds + (overdue if overdue > STALL_SECONDS else 0.0)

    def earliest_arrival(self, read_at: float) -> float:
        """Estimates the earliest time at which data that a task read at `read_at` may have reached its socket.

        Data can arrive just after one turn of the loop has polled the sockets. The next turn then receives it, and the
        task runs in the turn after that. So the lag of two whole turns counts, and that of the present one.
        """
        ticks = list(islice(dropwhile(lambda tick: tick[1] > read_at, self._ticks), 2))
        if not ticks or not self._users:
            return read_at
        overdue = max(0.0, read_at - _next_due(*ticks[0]))
        return read_at - overdue - sum(ran - due for due, ran in ticks)

    def _plan_tick(self, due: float) -> None:
        self._due = due
        self._timer = asyncio.get_running_loop().call_later(due - time.monotonic(), self._tick)

    def _tick(self) -> None:
        now = time.monotonic()
        due = min(self._due, now)
        late = now - due
        late_before = self._ticks[0][1] - self._ticks[0][0] if self._ticks else 0.0
        self._ticks.appendleft((due, now))
        self.recent_seconds = max(min(late, late_before), _PEAK_DECAY * self.recent_seconds)
        if late > STALL_SECONDS:
            self._past_stalls_seconds += late
            if late > WARNING_SECONDS:
                fields = {"event": "stalled", "seconds": round(late, 3)}
                log.warning("This process was stalled for %.1f s", late, extra={"fields": fields})
        self._plan_tick(_next_due(due, now))


def _next_due(due: float, ran: float) -> float:
    """Returns when the next tick is due. A late tick is followed at once, so that a lagging loop has one in
    every turn.
    """
    return max(due + TICK_SECONDS, ran)


_OF_LOOP: WeakKeyDictionary[asyncio.AbstractEventLoop, LoopLag] = WeakKeyDictionary()


def loop_lag() -> LoopLag:
    """Returns the LoopLag of the running event loop."""
    loop = asyncio.get_running_loop()
    if loop not in _OF_LOOP:
        _OF_LOOP[loop] = LoopLag()
    return _OF_LOOP[loop]


def unstalled_time() -> float:
    """Returns the event loop's time less its stalls. A referee keeps time by it, so that its stalls cost no player."""
    return asyncio.get_running_loop().time() - loop_lag().stalled_seconds


class Countdown:
    """A timer that calls back after this many seconds of `unstalled_time`."""

    def __init__(self, seconds: float, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._ends_at = unstalled_time() + seconds
        self._timer = asyncio.get_running_loop().call_later(seconds, self._check)

    @property
    def seconds_left(self) -> float:
        return self._ends_at - unstalled_time()

    def cancel(self) -> None:
        self._timer.cancel()

    def _check(self) -> None:
        if (left := self.seconds_left) > TICK_SECONDS / 10:
            self._timer = asyncio.get_running_loop().call_later(left, self._check)
        else:
            self._callback()
