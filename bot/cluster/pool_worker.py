"""Tracks one worker and the tasks that it holds. It does no I/O, and its times are on this process's
monotonic clock.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

from engine.search.decision import OVERRUN

TASKS_PER_THREAD = 2

# A thread's second task is sent when this share of the first is left. That is early enough to hide the round trip, and
# late enough to leave out candidates that have just been pruned and to let a more urgent decision have the place.
_PREFETCH_SHARE = 0.3
_SAMPLES = 9


class Sender(Protocol):
    """The owner of a task's work items, who receives their results."""

    @property
    def is_wanted(self) -> bool: ...

    def receive(self, results: list[Any]) -> None:
        """Takes the results of the items that were run, which are the first ones. It is called once for each task.

        The list is empty if the task was lost.
        """


@dataclass(eq=False, slots=True)
class Assignment:
    """A task on its way to a worker, running there, or on its way back."""

    sender: Sender
    work: list[Any]
    """The work items to run, one after the other."""
    seconds: float
    """How long the task is meant to run."""
    due: float
    """The time after which the task's result is of no use."""
    priority: float
    sent: float = 0.0
    ends: float = 0.0
    """When the task's result is expected to arrive here."""
    was_queued: bool = False


class PoolWorker:
    def __init__(self, address: str, threads: int) -> None:
        self.address = address
        self.threads = threads
        self.pid = 0
        """The worker's process id on its own machine, which is known once it is ready."""
        self.is_ready = False
        self.problem: str | None = None
        self.assignments: list[Assignment] = []
        """The worker's tasks, with the oldest first. The first `threads` of them are running."""
        self._lags: deque[float] = deque(maxlen=_SAMPLES)
        self._run_times = deque([0.0], maxlen=_SAMPLES)
        self._quiet_since = 0.0
        self._withdrawn_seconds = 0.0

    def next_start(self, now: float, round_trip: float) -> float:
        """Returns when the result of a task that took no time would arrive, if the task were sent now."""
        if len(self.assignments) < self.threads:
            return now + round_trip
        return max(now + round_trip, self._awaited().ends)

    def opens_at(self, round_trip: float) -> float:
        """Returns the time from which the worker should be sent another task, unless a result comes sooner."""
        if len(self.assignments) < self.threads:
            return -math.inf
        if len(self.assignments) >= TASKS_PER_THREAD * self.threads:
            return math.inf
        awaited = self._awaited()
        return awaited.ends - 2 * round_trip - _PREFETCH_SHARE * awaited.seconds

    def add(self, assignment: Assignment, now: float, round_trip: float) -> None:
        if not self.assignments:
            self._quiet_since = now
        assignment.sent = now
        assignment.ends = self.next_start(now, round_trip) + assignment.seconds
        assignment.was_queued = len(self.assignments) >= self.threads
        self.assignments.append(assignment)

    def finish(self, assignment: Assignment, now: float, round_trip: float) -> None:
        if len(self.assignments) > self.threads:
            follower = self.assignments[self.threads]
            follower.ends = max(now, follower.sent + round_trip) + follower.seconds
        self.assignments.remove(assignment)
        self._withdrawn_seconds = 0.0

    def withdraw_unwanted(self) -> list[Assignment]:
        """Removes and returns the waiting assignments that nobody wants any more.

        Running ones stay, because they cannot be stopped, and their reports show that the worker is alive.
        """
        waiting = [assignment for assignment in self.assignments[self.threads :] if not assignment.sender.is_wanted]
        for assignment in waiting:
            self.assignments.remove(assignment)
            # The task may start before the worker hears that it is withdrawn.
            self._withdrawn_seconds = max(self._withdrawn_seconds, assignment.seconds)
        return waiting

    def hear(self, their_clock: float, now: float, ran_seconds: float = 0.0) -> None:
        self._quiet_since = now
        self._run_times.append(ran_seconds)
        self._lags.append(now - their_clock)

    def last_moment(self, due: float) -> float:
        """Returns the time on the worker's own clock at which a report must leave to arrive here by `due`."""
        return due - statistics.median(self._lags)

    def is_silent(self, now: float, grace: float) -> bool:
        if not self.assignments:
            return False
        # A batch has at least one trial, which can take far longer than was asked for.
        longest = max(*(assignment.seconds for assignment in self.assignments), *self._run_times)
        return now - self._quiet_since > OVERRUN * (longest + self._withdrawn_seconds) + grace

    def _awaited(self) -> Assignment:
        """Returns the assignment whose end will next leave a thread free."""
        return sorted(self.assignments, key=lambda assignment: assignment.ends)[len(self.assignments) - self.threads]
