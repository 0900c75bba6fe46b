"""A decision that competes with others for time: its place in the queue, the length of its batches on the cluster,
and the time that is kept back for answering. It does no I/O, and reads no clock.
"""

from collections.abc import Callable
from typing import Any

from bot.thinker.interface import Budget
from engine.search.decision import Decision, Job, Pace, Searching, V

SCHEDULER_TASKS_PER_SECOND = 200
"""A rate of tasks that a scheduler handles with ease. `rollgammon bench scaling` shows where it gives out."""
LEAST_CLUSTER_SECONDS = 0.008
PROGRESS_SECONDS = 0.1
"""The time between reports of the verdict so far."""


def cluster_pace(threads: int, round_trip: float, longest: float, look_ahead: float = 0.0) -> Pace:
    # More workers get longer batches, so that the scheduler's load stays the same. A slow cluster gets longer ones too.
    bearable = max(threads / SCHEDULER_TASKS_PER_SECOND, 2 * round_trip)
    longest = max(longest, 2 * bearable)
    # Time is reserved for the last results, which all leave together and pass the scheduler one by one.
    reserve = 0.002 + bearable / 5
    return Pace(LEAST_CLUSTER_SECONDS, max(0.03, bearable), 1.0, longest, reserve, look_ahead)


def answer_margin(seconds: float) -> float:
    """Returns how long before the hard limit thinking stops, to allow for a late wake-up and for writing the answer."""
    return min(max(0.1 * seconds, 0.003), 0.015)


def direct_answer_margin(seconds: float) -> float:
    """Returns the smaller margin for a search on the caller's own thread, which has no wake-up to allow for."""
    return min(0.001 + 0.02 * seconds, 0.009)


_BACKGROUND_DELAY = 1e9
_LOOK_AHEAD_HEAD_START = 1e6
_LOOK_AHEAD_SHARE = 0.55
"""A worker gets this share of a decision's time to look ahead. The rest is enough to do it again in this process."""
_STARVING_SECONDS, _STARVING_SHARE = 0.01, 0.25
"""A decision counts as kept waiting if the time in which no work was done for it exceeds both `_STARVING_SECONDS` and
the share `_STARVING_SHARE` of its planned thinking time.
"""


class QueuedDecision(Decision[V]):
    def __init__(self, search: Searching[V], budget: Budget, now: float, on_change: Callable[[], None]) -> None:
        super().__init__(search, now, budget.target, budget.hard_limit - answer_margin(budget.hard_limit - now))
        self.background = budget.background
        self.look_ahead_due = now + _LOOK_AHEAD_SHARE * (self.limit - now)
        self.fallback: str | None = None
        self.has_used_cluster = self.has_heard_from_cluster = False
        self.has_rivals = False
        """Whether another decision was in progress at any time while this decision was being made."""
        self.served_seconds = 0.0
        self.guaranteed_seconds = 0.0
        """The seconds of trials that the decision's guaranteed share of the threads has come to so far."""
        self._lost_seconds = budget.lost_seconds
        self._on_change = on_change

    def rank(self, now: float) -> tuple[bool, bool, bool, float]:
        """Returns the key by which decisions are served, lowest first.

        Matches come before analysis. Then come the decisions that need look-ahead, and then those that have had less
        than their guaranteed share. The nearest deadline breaks ties.
        """
        is_short = self.wants_look_ahead or self.served_seconds <= self.guaranteed_seconds
        return self.background, not self.wants_look_ahead, not is_short, self.deadline(now)

    def priority(self, job: Job, now: float) -> float:
        """Returns the job's Dask priority, where higher goes first. It orders all the tasks that wait at a worker."""
        delay = _BACKGROUND_DELAY if self.background else 0 if job.looks_ahead else _LOOK_AHEAD_HEAD_START
        return now - self.deadline(now) - delay

    def is_look_ahead_overdue(self, now: float) -> bool:
        if self.background or self.has_ended or now < self.look_ahead_due:
            return False
        return bool(self.jobs and self.search.to_look_ahead)

    def was_starved(self, now: float) -> bool:
        """Whether the choice is still unclear, and other work has denied it its look-ahead or any trials."""
        if self.search.is_settled or self.search.searched == "trials":
            return False
        waited = self._lost_seconds + (now - self.began - self.worked_seconds if self.has_rivals else 0.0)
        return waited > max(_STARVING_SECONDS, _STARVING_SHARE * (self.target - self.began + self._lost_seconds))

    def next_job(self, start: float, pace: Pace) -> Job | None:
        job = super().next_job(start, pace)
        if job and not job.looks_ahead:
            self.served_seconds += job.seconds
        elif not (job or self.jobs) and self.is_over(self.began):  # it has reached its limit of trials
            self._on_change()
        return job

    def receive(self, job: Job, result: Any) -> None:
        super().receive(job, result)
        self._on_change()

    def fail(self, reason: str) -> None:
        """Ends the decision with the best answer found so far."""
        self.fallback, self.has_ended = reason, True
        self._on_change()
