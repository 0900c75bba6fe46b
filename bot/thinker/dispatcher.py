"""Shares the cluster's threads and one thread of this process between all the decisions in progress.

Every decision of a match gets its look-ahead before any gets trials, the nearest deadline first, and analysis gets what
is left. While there are few decisions they look ahead in this process, which saves a round trip. When there are many,
which is called a crowd here, all work goes to the workers, several look-aheads to a task, and this process only hands
it out.
"""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bot.cluster.pool_worker import Assignment, PoolWorker
from bot.thinker.decision import LEAST_CLUSTER_SECONDS, SCHEDULER_TASKS_PER_SECOND, QueuedDecision, cluster_pace
from engine.search.decision import IN_PROCESS, Failure, Job, Pace, Runner
from engine.search.policy import Evaluator

if TYPE_CHECKING:
    from bot.cluster.pool import Pool

log = logging.getLogger(__name__)

SHORTEST_PAUSE_SECONDS = 0.01
LONGEST_PAUSE_SECONDS = 0.1
BACKGROUND_BATCH_SECONDS = 0.05
SHARED_BATCH_SECONDS = 0.12
LONE_BATCH_SECONDS = 0.35
GUARANTEED_SHARE = 0.5
"""Every decision of a match gets this fraction of an equal share of the threads, however late its deadline is."""
FEW_DECISIONS = 3
"""The dispatcher is crowded when the matches have more decisions than this, and more than there are threads."""
_SLACK_SECONDS = 0.06
"""A look-ahead goes to the cluster only if its result is expected at least this long before it is due."""
_NO_TRIALS_SECONDS = 0.5
"""The workers get no trials for this many seconds after a look-ahead was overdue while many decisions were waiting."""
_FIRST_LOOK_AHEAD_SECONDS = 0.003
"""A first guess at what look-ahead takes for each candidate. Measurements replace it."""

AnyDecision = QueuedDecision[Any]


class Dispatcher:
    def __init__(self, runner: Runner, policy: Evaluator, thread: Executor, pool: "Pool | None") -> None:
        self.busy_seconds = 0.0
        """How long the workers' threads have run jobs whose results came back."""
        self.wanted_seconds = 0.0
        """The time of the workers' threads during which some match was waiting for a decision."""
        self._runner, self._policy = runner, policy
        self._thread = thread
        # Analysis may look ahead for long, so it has a thread of its own, and no match waits for it.
        self._background_thread = ThreadPoolExecutor(1, thread_name_prefix="analysis")
        self._pool = pool
        self._loop = asyncio.get_running_loop()
        self._decisions: list[AnyDecision] = []
        self._on_clock = 0
        self._busy: set[Executor] = set()
        self._look_ahead_seconds = _FIRST_LOOK_AHEAD_SECONDS
        self._no_trials_until = 0.0
        self._next_round: asyncio.Handle | None = None
        self._last_round = time.monotonic()
        if pool:
            pool.on_change = self._wake

    @property
    def workers(self) -> list[PoolWorker]:
        return self._pool.ready if self._pool else []

    @property
    def is_crowded(self) -> bool:
        return self._on_clock > max(FEW_DECISIONS, self._threads())

    @property
    def has_spare_time(self) -> bool:
        """Whether the matches leave a core unused at this moment."""
        is_served = all(decision.jobs or decision.background for decision in self._decisions)
        is_any_idle = any(len(worker.assignments) < worker.threads for worker in self.workers)
        return not self._on_clock or (is_served and is_any_idle)

    def threads_for_newcomer(self) -> float:
        """Returns how many threads a decision that begins now can expect to have."""
        return self._threads() / (1 + self._on_clock)

    @contextmanager
    def serving(self, decision: AnyDecision) -> Iterator[None]:
        if decision.has_ended:
            yield
            return
        self._accrue(time.monotonic())
        for other in self._decisions[:1]:  # if there are several others, they are all marked already
            other.has_rivals = decision.has_rivals = True
        self._decisions.append(decision)
        self._on_clock += not decision.background
        self._wake()
        try:
            yield
        finally:
            self._accrue(time.monotonic())
            self._decisions.remove(decision)
            self._on_clock -= not decision.background
            decision.has_ended = True
            if decision.jobs and self._pool and self._pool.session:
                self._pool.session.withdraw_unwanted()

    def _threads(self) -> int:
        return sum(worker.threads for worker in self.workers) or 1

    def _wake(self) -> None:
        if isinstance(self._next_round, asyncio.TimerHandle):
            self._next_round.cancel()
            self._next_round = None
        self._next_round = self._next_round or self._loop.call_soon(self._round)

    def _round(self) -> None:
        self._next_round = None
        if not self._decisions:
            return
        now = time.monotonic()
        self._accrue(now)
        is_crowded = self.is_crowded
        queue = sorted(self._decisions, key=lambda decision: decision.rank(now))
        on_clock = queue[: self._on_clock]
        for decision in on_clock:
            # Running past the target would take time from the others, and under load answers are slow to go out.
            decision.may_run_on = not is_crowded
        is_urgent = queue[0].wants_look_ahead and not queue[0].background
        if is_urgent and (not is_crowded or self._is_cluster_too_slow(queue[0], now)):
            self._start_here(queue[0], now)
        self._repeat_overdue_look_ahead(now)
        if is_crowded and any(now > each.look_ahead_due and each.search.to_look_ahead for each in on_clock):
            self._no_trials_until = now + _NO_TRIALS_SECONDS
        self._feed_cluster(queue, now)
        self._feed_threads(queue, is_crowded, time.monotonic())
        self._next_round = self._next_round or self._loop.call_later(self._pause(now), self._round)

    def _pause(self, now: float) -> float:
        """Returns how long to sleep if no result comes. Each wake-up takes time from the rollouts, so they are kept
        few.
        """
        if not self._pool or not (session := self._pool.session):
            return LONGEST_PAUSE_SECONDS
        if not all(decision.jobs and not decision.search.to_look_ahead for decision in self._decisions):
            return SHORTEST_PAUSE_SECONDS
        round_trip = session.round_trip
        waits = (worker.opens_at(round_trip) - now for worker in self.workers)
        return max(min([LONGEST_PAUSE_SECONDS, *(wait for wait in waits if wait > 0)]), SHORTEST_PAUSE_SECONDS)

    def _accrue(self, now: float) -> None:
        available, self._last_round = (now - self._last_round) * self._threads(), now
        if not self._on_clock:
            return
        self.wanted_seconds += available * bool(self.workers)
        for decision in self._decisions:
            decision.guaranteed_seconds += 0 if decision.background else GUARANTEED_SHARE * available / self._on_clock

    def _feed_cluster(self, queue: list[AnyDecision], now: float) -> None:
        if not self._pool or not (session := self._pool.session):
            return
        session.check_silence(now)
        round_trip, threads = session.round_trip, self._threads()
        look_aheads = deque(each for each in queue if each.wants_look_ahead and not each.background)
        rollouts = [each for each in queue if now >= self._no_trials_until and not each.search.to_look_ahead]
        placed: list[tuple[PoolWorker, Assignment]] = []
        hungry = self.workers
        while hungry := [worker for worker in hungry if now >= worker.opens_at(round_trip)]:
            # The workers get one task each in turn, so that even a little work is spread over them.
            waiting, hungry = sorted(hungry, key=lambda worker: worker.next_start(now, round_trip)), []
            for place, worker in enumerate(waiting):
                start, share = worker.next_start(now, round_trip), math.ceil(len(look_aheads) / (len(waiting) - place))
                jobs = self._look_aheads(look_aheads, share, start, threads, round_trip)
                if not (jobs := jobs or self._trials(rollouts, now, start, threads, round_trip)):
                    break
                assignment = _WorkerTask(self, jobs).assignment(now)
                worker.add(assignment, now, round_trip)
                placed.append((worker, assignment))
                hungry.append(worker)
        if placed:
            session.send(placed)

    def _look_aheads(
        self, waiting: deque[AnyDecision], most: int, start: float, threads: int, round_trip: float
    ) -> list[tuple[AnyDecision, Job]]:
        """Takes the most urgent look-aheads, as many as make a short task and still bring the first one
        back in time.
        """
        pace = cluster_pace(threads, round_trip, 0.0, self._look_ahead_seconds)
        jobs: list[tuple[AnyDecision, Job]] = []
        end, latest = start, start + pace.first
        while waiting and len(jobs) < most:
            next_end = end + waiting[0].search.to_look_ahead * pace.look_ahead
            if jobs and next_end > min(latest, jobs[0][1].due):
                break
            decision = waiting.popleft()
            # A look-ahead that would come back too late is left for this process's own thread.
            if next_end < decision.limit and (job := decision.next_job(end, pace)):
                jobs.append((decision, job))
                end += job.seconds
        return jobs

    def _trials(
        self, waiting: list[AnyDecision], now: float, start: float, threads: int, round_trip: float
    ) -> list[tuple[AnyDecision, Job]]:
        """Returns one batch of trials for the first decision that can use one, and keeps `waiting` sorted by rank."""
        for decision in waiting:
            # A short decision cannot use all of a large cluster, as the scheduler would still be busy when it is over.
            usable = min(threads, max(4, int((decision.target - decision.began) * SCHEDULER_TASKS_PER_SECOND / 2)))
            if usable < threads and len(decision.jobs) >= usable:
                continue
            if job := decision.next_job(start, self._pace(decision, usable, round_trip).suited_to(self._policy)):
                waiting.sort(key=lambda each: each.rank(now))
                return [(decision, job)]
        return []

    def _pace(self, decision: AnyDecision, threads: int, round_trip: float) -> Pace:
        """Chooses the length of a decision's batches. Long batches have least overhead, and short ones let
        others in.
        """
        seconds = decision.target - decision.began
        if decision.background:
            return cluster_pace(threads, round_trip, BACKGROUND_BATCH_SECONDS)
        if self._on_clock == 1:
            return cluster_pace(threads, round_trip, min(max(seconds / 3, SHARED_BATCH_SECONDS), LONE_BATCH_SECONDS))
        pace, equal_share = cluster_pace(threads, round_trip, SHARED_BATCH_SECONDS), seconds * threads / self._on_clock
        return replace(pace, longest=min(pace.longest, max(pace.first, equal_share)))

    def _feed_threads(self, queue: list[AnyDecision], is_crowded: bool, now: float) -> None:
        """Gives this process's threads the work that the cluster cannot take, and the look-ahead of analysis."""
        for decision in queue:
            if self._thread in self._busy or (decision.background and is_crowded):
                return
            if (decision.wants_look_ahead and (decision.background or not self.workers)) or not self._pool:
                self._start_here(decision, now)
            elif (reason := self._reason_to_fall_back(decision, is_crowded, now)) and self._start_here(decision, now):
                decision.fallback = decision.fallback or (None if decision.search.to_look_ahead else reason)

    def _repeat_overdue_look_ahead(self, now: float) -> None:
        """Repeats an overdue look-ahead in this process, since its worker may be slow or dead. The first
        result counts.
        """
        overdue = [decision for decision in self._decisions if decision.is_look_ahead_overdue(now)]
        if overdue and self._thread not in self._busy:
            decision = min(overdue, key=lambda each: each.limit)
            decision.jobs.clear()
            self._start_here(decision, now)

    def _is_cluster_too_slow(self, decision: AnyDecision, now: float) -> bool:
        """Whether a look-ahead on the cluster might come back too late. Under load, some round trips take twice as
        long.
        """
        if not self._pool or not (session := self._pool.session) or not (workers := self.workers):
            return True
        round_trip = session.round_trip
        soonest = min(worker.next_start(now, round_trip) for worker in workers)
        return soonest + max(round_trip, _SLACK_SECONDS) > decision.look_ahead_due

    def _reason_to_fall_back(self, decision: AnyDecision, is_crowded: bool, now: float) -> str | None:
        assert self._pool
        if not (session := self._pool.session) or not (workers := self.workers):
            return self._pool.problem
        if not decision.wants_look_ahead and (decision.has_used_cluster or decision.background or is_crowded):
            return None
        round_trip = session.round_trip
        halfway = (now + decision.deadline(now) - LEAST_CLUSTER_SECONDS) / 2
        if now + round_trip > halfway:
            return "there is too little time for a round trip to the cluster"
        if min(worker.next_start(now, round_trip) for worker in workers) > halfway:
            return "the workers are busy with other decisions"
        return None

    def _start_here(self, decision: AnyDecision, now: float) -> bool:
        """Starts the decision's next job in this process, if it has one and the thread is free. Returns
        whether it did.
        """
        thread = self._background_thread if decision.background else self._thread
        if thread in self._busy or not (job := decision.next_job(now, IN_PROCESS.suited_to(self._policy))):
            return False

        def finish(future: asyncio.Future[Any]) -> None:
            self._busy.remove(thread)
            self._wake()
            try:
                self.deliver(decision, job, future.result())
            except Exception as error:
                log.exception("the search failed; answering with what it had found")
                decision.fail(f"the search failed: {error!r:.100}")

        self._busy.add(thread)
        self._loop.run_in_executor(thread, job.run, self._runner, self._policy).add_done_callback(finish)
        return True

    def deliver(self, decision: AnyDecision, job: Job, result: Any) -> None:
        if isinstance(result, Failure):
            if decision.has_ended and not decision.failure:  # the decision is over, so nothing else will report this
                log.error("%s", result.message)
        elif job.looks_ahead and result is not None:
            self._look_ahead_seconds += (result.seconds / job.looks_ahead - self._look_ahead_seconds) / 20
        decision.receive(job, result)


class _WorkerTask:
    """The jobs of one task on a worker. It hands each result to its decision."""

    def __init__(self, dispatcher: Dispatcher, jobs: list[tuple[AnyDecision, Job]]) -> None:
        self._dispatcher, self._jobs = dispatcher, jobs

    def assignment(self, now: float) -> Assignment:
        jobs = [job for _, job in self._jobs]
        for decision, job in self._jobs:
            decision.has_used_cluster |= not job.looks_ahead
        seconds, due = sum(job.seconds for job in jobs), max(job.due for job in jobs)
        return Assignment(self, [job.work for job in jobs], seconds, due, self._jobs[0][0].priority(jobs[0], now))

    @property
    def is_wanted(self) -> bool:
        return not all(decision.has_ended for decision, _ in self._jobs)

    def receive(self, results: list[Any]) -> None:
        """Delivers the results, which belong to the first jobs. The other jobs were lost, or there was no time for
        them.
        """
        self._dispatcher.busy_seconds += sum(result.seconds for result in results)
        for place, (decision, job) in enumerate(self._jobs):
            decision.has_heard_from_cluster |= place < len(results) and not job.looks_ahead
            self._dispatcher.deliver(decision, job, results[place] if place < len(results) else None)
