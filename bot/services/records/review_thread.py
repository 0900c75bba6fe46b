"""The one thread on which a daemon grades: hints, the page's reviews and imports, and the reviews of its own matches.

A piece of work asks its appraiser many times a second whether it should stop. At those moments the thread first does
any work that is more urgent, so a hint never waits for a whole review, and it pauses while the matches need every core.
"""

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from bot.daemon.daemon import Daemon

if TYPE_CHECKING:
    from engine.review.appraiser import Appraiser

T = TypeVar("T")

POLL_SECONDS = 0.02
"""Seconds between checks of whether the matches leave time for the work that is under way."""


class Urgency(IntEnum):
    """How urgent a job on the review thread is. The job with the lowest value runs first."""

    HINT = 0
    """A hint for a person whose clock may be running. It is the only job that does not wait for spare CPU time."""
    QUESTION = 1
    """A short job for which somebody is waiting."""
    REVIEW = 2
    IMPORT = 3
    RECORDS = 4


@dataclass(eq=False)
class _Job:
    urgency: Urgency
    work: Callable[["Appraiser"], Any]
    future: Future[Any] = field(default_factory=Future)
    is_unwanted: bool = False


class ReviewThread:
    def __init__(self, daemon: Daemon) -> None:
        self.users = 0
        self._daemon = daemon
        self._appraiser: Appraiser | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="review")
        self._changed = threading.Condition()
        self._waiting: list[_Job] = []
        self._has_spare_time = False

    async def run(self, work: Callable[["Appraiser"], T], urgency: Urgency) -> T:
        """Runs the work on the thread, with the config's appraiser. Cancelling this call stops the work too."""
        job = _Job(urgency, work)
        result: asyncio.Future[T] = asyncio.wrap_future(job.future)
        with self._changing():
            self._waiting.append(job)
        try:
            self._thread.submit(self._give_way, None)
            while not (await asyncio.wait([result], timeout=POLL_SECONDS))[0]:
                with self._changing():
                    pass
            return result.result()
        finally:
            result.cancel()
            with self._changing():
                job.is_unwanted = True
                if job in self._waiting:
                    self._waiting.remove(job)

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Holds the lock for a change to the jobs, notes whether the matches leave spare time, and wakes the thread."""
        has_spare_time = self._daemon.thinker.status().has_spare_time
        with self._changed:
            self._has_spare_time = has_spare_time
            yield
            self._changed.notify()

    def _give_way(self, current: _Job | None) -> bool:
        """Runs the jobs that are more urgent than the current one, and waits until the current one may go on.

        It returns whether the current job must stop instead. Without a current job, it works until none is left.
        """
        while True:
            with self._changed:
                if current.is_unwanted if current else not self._waiting:
                    return True
                first = min([current, *self._waiting] if current else self._waiting, key=lambda job: job.urgency)
                if not (self._has_spare_time or first.urgency is Urgency.HINT):
                    self._changed.wait()
                    continue
                if first is current:
                    return False
                self._waiting.remove(first)
            self._do(first)

    def _do(self, job: _Job) -> None:
        if not job.future.set_running_or_notify_cancel():
            return
        try:
            job.future.set_result(job.work(replace(self._loaded(), is_cancelled=partial(self._give_way, job))))
        except Exception as error:
            job.future.set_exception(error)

    def _loaded(self) -> "Appraiser":
        from bot.thinker.review.files import appraiser_for
        from engine.search.player import player_for

        if self._appraiser is None:
            config = self._daemon.config
            self._appraiser = appraiser_for(config.engine, config.review.seconds)
            player_for(self._appraiser.policy)
        return self._appraiser


_threads: dict[Daemon, ReviewThread] = {}


@contextmanager
def review_thread(daemon: Daemon) -> Iterator[ReviewThread]:
    """Yields the daemon's review thread, which all its listeners share. The last one to leave closes it."""
    thread = _threads[daemon] = _threads.get(daemon) or ReviewThread(daemon)
    thread.users += 1
    try:
        yield thread
    finally:
        thread.users -= 1
        if not thread.users:
            _threads.pop(daemon).close()
