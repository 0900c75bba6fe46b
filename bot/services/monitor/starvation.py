"""Notices when the matches have long needed more CPU than there is, and tells the operator what to add.

A decision is starved when it needed more search, and other work kept it from getting look-ahead or any trials.
"""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bot.config.thinking import usable_cores
from bot.daemon.daemon import Daemon
from bot.daemon.events import Decided, Event

WINDOW_SECONDS = 30
"""Only the decisions of the last so many seconds are considered."""
LASTING_SECONDS = 10
"""Decisions that lacked CPU must be spread over this long to count, so that one burst or pause is no problem."""
FEWEST_STARVED = 5
REPEAT_SECONDS = 600
"""The least time between two warnings of the same shortage, for a load that comes and goes."""
REVIEW_SECONDS = 1

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Shortage:
    missing: str
    stages: tuple[str, ...]
    """A decision that lacked CPU counts towards this kind of shortage if its search ended at one of these stages."""
    share: float
    """The shortage begins when it affects this share of the decisions that the net alone could not settle.

    It ends below half this share.
    """


_SHORTAGES = (_Shortage("look-ahead", ("net",), 0.02), _Shortage("trials", ("net", "look-ahead"), 0.2))
"""The kinds of shortage, the most serious first.

Look-ahead gains far more strength than trials do, so a smaller lack of it already brings a warning.
"""


class Starvation:
    """Watches the daemon's decisions, and reports a lasting shortage of CPU as `problem` and in the log."""

    def __init__(self, daemon: Daemon, now: Callable[[], float] = time.monotonic) -> None:
        self._daemon = daemon
        self._now = now
        self._open: deque[tuple[float, str | None]] = deque()
        """The recent decisions that the net alone could not settle.

        Each has its time and, if other work left it too little CPU, the stage at which its search ended.
        """
        self._shortage: _Shortage | None = None
        self._warned_at: dict[_Shortage, float] = {}
        self._has_warned = False

    @property
    def problem(self) -> str | None:
        if self._shortage is None:
            return None
        return f"decisions are starved of {self._shortage.missing}; {self._advice()}"

    async def listen(self, daemon: Daemon) -> None:
        with daemon.stream.counting(self.count):
            while not daemon.stream.closed.is_set():
                self.review()
                with suppress(TimeoutError):
                    await asyncio.wait_for(daemon.stream.closed.wait(), REVIEW_SECONDS)

    def count(self, event: Event) -> None:
        if isinstance(event, Decided) and (event.starved or event.searched in ("look-ahead", "trials")):
            self._open.append((self._now(), event.searched if event.starved else None))

    def review(self) -> None:
        """Brings `problem` up to date, and logs its beginning and its end."""
        now = self._now()
        while self._open and self._open[0][0] < now - WINDOW_SECONDS:
            self._open.popleft()
        shortage = self._shortage = next(filter(self._is_found, _SHORTAGES), None)
        if shortage is None:
            if self._has_warned:
                log.info("Decisions are no longer starved", extra={"fields": {"event": "starvation", "lacking": None}})
            self._has_warned = False
            return
        as_grave = _SHORTAGES[: _SHORTAGES.index(shortage) + 1]
        last_warning = max(self._warned_at.get(one, -math.inf) for one in as_grave)
        is_told = self._has_warned and last_warning >= max(self._warned_at.values())
        if not is_told and now >= last_warning + REPEAT_SECONDS:
            self._warned_at[shortage], self._has_warned = now, True
            log.warning(
                "Decisions are starved: %d of the last %d open ones got no %s; %s",
                *(len(self._starved_at(shortage)), len(self._open), shortage.missing, self._advice()),
                extra={"fields": {"event": "starvation", "lacking": shortage.missing}},
            )

    def _starved_at(self, shortage: _Shortage) -> list[float]:
        return [at for at, stage in self._open if stage in shortage.stages]

    def _is_found(self, shortage: _Shortage) -> bool:
        moments = self._starved_at(shortage)
        if len(moments) < FEWEST_STARVED:
            return False
        if shortage is self._shortage:
            return len(moments) >= shortage.share / 2 * len(self._open)
        return len(moments) >= shortage.share * len(self._open) and moments[-1] - moments[0] >= LASTING_SECONDS

    def _advice(self) -> str:
        cluster = self._daemon.config.cluster
        if self._daemon.thinker.status().problem:
            remedy = "bring the cluster back"
        elif cluster.scheduler:
            remedy = "add workers with `rollgammon worker`"
        elif not cluster.uses_dask:
            remedy = "add workers by raising cluster.workers from 0"
        elif cluster.local_workers < (cores := usable_cores()):
            remedy = f"add workers by raising cluster.workers from {cluster.local_workers} to {cores}"
        else:
            remedy = "add cores, or add workers on other machines through cluster.scheduler"
        return f"{remedy}, or play fewer matches at a time"
