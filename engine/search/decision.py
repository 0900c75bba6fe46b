"""One search against its deadlines: which work item comes next, how long it may run, and when the answer is due.

A `Decision` does no I/O, and the time is passed in. Whoever runs its jobs asks for the next one and hands back the
result. `run_here` does that on the calling thread, and the daemon does it for many decisions on a cluster.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

from engine.errors import PlayerError
from engine.search.policy import Evaluator
from engine.search.verdicts import Searched

V = TypeVar("V")
V_co = TypeVar("V_co", covariant=True)

OVERRUN = 2.0
"""A batch of trials may take this many times as long as it was sized for before it is cut short."""
_BATCHES = 4
"""Long batches leave a decision at least this many chances to prune."""


class Work(Protocol):
    """A work item: a look-ahead, a choice of the plays for the first roll of the trials, or a batch of trials.

    It can be pickled, and run by any thread or worker that holds the policy.
    """

    def run(self, policy: Evaluator, seconds: float) -> Any:
        """Do the work, in about this many seconds. The result's `seconds` says how long it took."""


class Searching(Protocol[V_co]):
    """What a decision needs of its search. `engine.search.search.Search` explains each part."""

    is_sound: bool

    @property
    def is_settled(self) -> bool: ...
    @property
    def is_close(self) -> bool: ...
    @property
    def searched(self) -> Searched: ...
    @property
    def to_look_ahead(self) -> int: ...
    def expect_only(self, seconds: float) -> None: ...
    def next_work(self, seconds: float) -> Work | None: ...
    def absorb(self, result: Any) -> None: ...
    def give_up(self, work: Any) -> None: ...
    def verdict(self) -> V_co: ...


Runner = Callable[[Evaluator, Any, float], Any]
"""A function that runs a work item for at most about so many seconds. It is `run_work`, but for benchmarks and tests.
"""


@dataclass(frozen=True, slots=True)
class Failure:
    """The result of a work item in which a user's base player failed. It ends that decision, but no other."""

    message: str
    seconds: float = 0.0


def run_work(policy: Evaluator, work: Work, seconds: float) -> Any:
    try:
        return work.run(policy, seconds)
    except PlayerError as error:
        return Failure(str(error))


@dataclass(frozen=True, slots=True)
class Pace:
    """The times, in seconds, by which work items are sized for the thread or cluster that runs them.

    Batches start short, since most decisions are soon clear, and then grow so that their overhead ceases to matter.
    """

    least: float
    """No batch is started with less time than this."""
    first: float
    growth: float
    """A later batch lasts this share of the time that the decision has had so far."""
    longest: float
    """The length of the longest batch, which is about the longest that a more urgent decision waits for the thread."""
    reserve: float
    """A result is due this long before it is needed."""
    look_ahead: float = 0.0
    """The time that look-ahead is expected to take for each candidate."""

    def suited_to(self, policy: Evaluator, budget: float = 0.0) -> "Pace":
        """Return this pace, with longer batches for a base player that gains from them.

        They are longer still if the decision has a large `budget`, in seconds.
        """
        seconds = min(max(policy.batch_seconds, budget / _BATCHES), _BATCHES * policy.batch_seconds)
        return self if seconds <= self.first else replace(self, first=seconds, longest=max(self.longest, seconds))

    def batch_seconds(self, elapsed: float, room: float) -> float:
        """Return the length of the next batch, for a decision that has run for `elapsed` and has `room` left."""
        seconds = min(max(self.first, self.growth * elapsed), self.longest)
        return room if room < 1.5 * seconds else seconds


IN_PROCESS = Pace(least=0.001, first=0.004, growth=0.25, longest=0.02, reserve=0.001)


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """A work item that has been handed out, with its time limits."""

    work: Work
    seconds: float
    """How long the job should run."""
    due: float
    """The time at which the job is cut off, since a later result would be of no use."""
    looks_ahead: int = 0
    """The number of candidates that the job looks ahead from, or 0 if it is not a look-ahead."""

    def run(self, runner: Runner, policy: Evaluator) -> Any:
        """Run the job on this thread, and return its result. `due` must be on the monotonic clock."""
        with policy.cut_off_at(self.due):
            return runner(policy, self.work, min(OVERRUN * self.seconds, self.due - time.monotonic()))


class Decision(Generic[V]):
    """Runs one search against its deadlines, by handing out its jobs and taking back their results.

    Thinking ends at `target`, or sooner if the choice is clear, and never goes past `limit`. Between the two it goes on
    only for a look-ahead that is still missing, or while the choice is close. `trial_seconds` caps the time of all
    trials together, for callers that want an amount of work and have no deadline.
    """

    def __init__(
        self,
        search: Searching[V],
        now: float,
        target: float = math.inf,
        limit: float = math.inf,
        trial_seconds: float = math.inf,
    ) -> None:
        self.search = search
        self.began, self.target, self.limit = now, min(target, limit), limit
        self.has_ended = now >= self.target or search.is_settled
        self.may_run_on = True
        """Whether a close choice may have trials after `target`, the time at which thinking normally ends."""
        self.jobs: set[Job] = set()
        """The jobs that have been handed out and have not come back."""
        self.worked_seconds = 0.0
        """The total running time of the jobs that have come back."""
        self.failure: str | None = None
        """The message of the base player's failure, if that is what ended the decision."""
        self._trial_seconds = trial_seconds
        self._is_handed_out = False
        self._verdict: V | None = None

    def verdict(self) -> V:
        if self._verdict is None:
            self._verdict = self.search.verdict()
        return self._verdict

    def deadline(self, now: float) -> float:
        return self.target if now < self.target else self.limit

    def is_over(self, now: float) -> bool:
        if self.has_ended or now >= self.limit or (self._is_handed_out and not self.jobs):
            return True
        return now >= self.target and not (self.search.to_look_ahead or self._runs_on)

    @property
    def wants_look_ahead(self) -> bool:
        """Whether the next job is the look-ahead."""
        return not (self.has_ended or self.jobs) and bool(self.search.to_look_ahead)

    def next_job(self, start: float, pace: Pace) -> Job | None:
        """Return a job for a thread that is free from `start`, or None if there is no time or no use for one."""
        candidates = self.search.to_look_ahead
        if self.has_ended or self._is_handed_out or (candidates and self.jobs):
            return None
        due, least = self.target - pace.reserve, max(pace.least, candidates * pace.look_ahead)
        if due - start < least and (candidates or self._runs_on):
            due = self.limit - pace.reserve
        if due - start < (0 if candidates else pace.least):
            return None
        if candidates:
            seconds = min(candidates * pace.look_ahead, due - start)
        else:
            left = self._trial_seconds - sum(job.seconds for job in self.jobs)
            seconds = pace.batch_seconds(start - self.began, min(due - start, left))
        if (seconds <= 0 and not candidates) or (work := self.search.next_work(seconds)) is None:
            self._is_handed_out = True
            return None
        self.jobs.add(job := Job(work, seconds, due, candidates))
        return job

    def receive(self, job: Job, result: Any) -> None:
        """Take back a job's result. None means that the job was lost or began too late, and its work is handed out
        again.
        """
        self.jobs.discard(job)
        if self.has_ended:
            return
        self._is_handed_out = False
        if result is None:
            self.search.give_up(job.work)
            return
        if isinstance(result, Failure):
            self.failure, self.has_ended = result.message, True
            return
        self.search.absorb(result)
        self.worked_seconds += result.seconds
        self._trial_seconds -= 0 if job.looks_ahead else result.seconds
        self._verdict, self.has_ended = None, self.search.is_settled

    @property
    def _runs_on(self) -> bool:
        return self.may_run_on and self.limit > self.target and self.search.is_close


def run_here(
    decision: Decision[V],
    policy: Evaluator,
    before_each_job: Callable[[], object] = bool,
    clock: Callable[[], float] = time.monotonic,
) -> None:
    """Run a decision's jobs on this thread until it is over.

    A job is cut off when its time is up only if `clock` is the monotonic clock.
    """
    pace = IN_PROCESS.suited_to(policy, decision.target - decision.began)
    while not decision.is_over(clock()):
        before_each_job()
        if not (job := decision.next_job(clock(), pace)):
            break
        result = job.run(run_work, policy) if clock is time.monotonic else job.work.run(policy, math.inf)
        decision.receive(job, result)
    if decision.failure:
        raise PlayerError(decision.failure)
