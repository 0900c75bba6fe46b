"""One connection to a scheduler, with its workers and the tasks that were sent over it.

A worker gets tasks only once it is enrolled, which means that its version has been checked and it holds the nets.
"""

import asyncio
import itertools
import logging
import pickle
import statistics
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task
from distributed import Client, Future

from bot.cluster import tasks
from bot.cluster.pool_worker import Assignment, PoolWorker
from engine.errors import PlayerError
from engine.players.parcel import Parcel
from engine.search.decision import OVERRUN, Runner
from engine.search.policy import Policy

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
SILENT_SCHEDULER_SECONDS = 5.0
RETRY_ENROLMENT_SECONDS = 5.0
GRACE_SECONDS = 0.2
"""How long a worker may stay silent, beyond the longest that its batch may run, before its batches go to others."""

_FUNCTION_GRACE_SECONDS = 3.0
"""How long a worker may stay silent, beyond the longest that its batch may run, when the base player is a user's
function. Such a function's batches can run well past their time.
"""
_IDLE_ROUND_TRIP = 0.01
_ROUND_TRIP_SAMPLES = 15
_MOST_SPENT = 32
_ENROLMENT_PRIORITY = 1.0
"""The Dask priority of the task that checks a worker's version and gives it the nets.

That task goes before every batch, whose priorities are negative.
"""


class _SentTask(NamedTuple):
    worker: PoolWorker
    assignment: Assignment
    future: Future[None]


class SchedulerSession:
    def __init__(self, client: Client, policy: Policy | Parcel, runner: Runner, on_change: Callable[[], None]) -> None:
        self.workers: dict[str, PoolWorker] = {}
        self._client = client
        self._policy = policy
        self._digests = tasks.digests_of(policy)
        self._runner = runner
        self._on_change = on_change
        self._enrolling: dict[PoolWorker, asyncio.Task[None]] = {}
        self._sent: dict[str, _SentTask] = {}
        self._spent: list[Future[None]] = []
        # The samples are filled in advance, because the first real ones are taken at start-up, when round trips are
        # slow.
        self._round_trips = deque([_IDLE_ROUND_TRIP] * _ROUND_TRIP_SAMPLES, maxlen=_ROUND_TRIP_SAMPLES)
        self._checked = self._deaf_until = time.monotonic()
        # The scheduler remembers every distinct key prefix, which ends before the first word that is hexadecimal.
        self._prefix = f"rollout-{uuid.uuid4().hex}"
        self._keys = (f"{self._prefix}-{number}" for number in itertools.count())

    @property
    def round_trip(self) -> float:
        """The median time from sending a task that does nothing to receiving its report."""
        return statistics.median(self._round_trips)

    async def watch(self) -> None:
        """Follows the workers as they come and go. Returns or raises when the scheduler is lost."""
        self._client.subscribe_topic(tasks.REPORTS_TOPIC, self._on_event)
        # A client that has reconnected by itself has a new stream, and the scheduler has forgotten its subscription.
        stream = self._client.scheduler_comm
        try:
            while self._client.status == "running" and self._client.scheduler_comm is stream:
                asked = time.monotonic()
                async with asyncio.timeout(SILENT_SCHEDULER_SECONDS):
                    threads = await self._client.nthreads()
                # The round trip is also sampled when idle, since a cluster that seems too slow gets no batches to time.
                if not self._sent:
                    self._round_trips.append(time.monotonic() - asked + _IDLE_ROUND_TRIP)
                self._release_spent()
                self._update_workers(threads)
                self.check_silence(time.monotonic())
                await asyncio.sleep(POLL_SECONDS)
        finally:
            enrolments = list(self._enrolling.values())
            for worker in list(self.workers.values()):
                self._remove(worker)
            await asyncio.gather(*enrolments, return_exceptions=True)

    async def release_function(self) -> None:
        """Ends the processes that a user's function has on each worker, which would otherwise live as long
        as it does.
        """
        if isinstance(self._policy, Parcel):
            await self._client.run(tasks.release, self._digests, on_error="ignore")

    def send(self, assignments: list[tuple[PoolWorker, Assignment]]) -> None:
        """Sends the tasks as one graph, which costs the scheduler far less than one each. Call
        `PoolWorker.add` first.
        """
        placed = {next(self._keys): pair for pair in assignments}
        try:
            futures = self._client.get(self._graph(placed), list(placed), sync=False, fifo_timeout=0)
        except Exception as error:
            for worker, _ in assignments:
                self._suspend(worker, f"cannot be sent work: {error!r:.200}")
            return
        for (key, (worker, assignment)), future in zip(placed.items(), futures, strict=True):
            self._sent[key] = _SentTask(worker, assignment, future)

    def withdraw_unwanted(self) -> None:
        self._release(assignment for worker in self.workers.values() for assignment in worker.withdraw_unwanted())

    def check_silence(self, now: float) -> None:
        if now - self._checked > POLL_SECONDS + GRACE_SECONDS:
            self._deaf_until = now + GRACE_SECONDS  # this process was held up, so reports may be waiting unread
        self._checked = now
        if now < self._deaf_until:
            return
        grace = (_FUNCTION_GRACE_SECONDS if isinstance(self._policy, Parcel) else GRACE_SECONDS) + 3 * max(
            self._round_trips
        )
        for worker in self.workers.values():
            if worker.is_silent(now, grace):
                self._suspend(worker, "does not answer")

    def _graph(self, placed: dict[str, tuple[PoolWorker, Assignment]]) -> HighLevelGraph:
        """Builds the Dask graph of these tasks.

        Each task is bound to its worker, because only workers that have our version and our nets may answer, and we
        must know which one is late.
        """
        graph, workers, priorities = {}, {}, {}
        for key, (worker, assignment) in placed.items():
            work = pickle.dumps((self._runner, assignment.work))
            limits = OVERRUN * assignment.seconds, worker.last_moment(assignment.due)
            graph[key] = Task(key, tasks.roll_out, key, self._digests, work, *limits)
            workers[key], priorities[key] = [worker.address], assignment.priority
        layer = MaterializedLayer(graph, annotations={"workers": workers.get, "priority": priorities.get})
        return HighLevelGraph({"rollout": layer}, {"rollout": set()})

    def _on_event(self, event: tuple[float, dict[str, Any]]) -> None:
        """Handles a worker's report. Reports of withdrawn tasks, and of other daemons' tasks, arrive here too."""
        now, report = time.monotonic(), event[1]
        ran_seconds = report["finished"] - report["started"]
        if worker := self.workers.get(report["worker"]):
            worker.hear(report["finished"], now, ran_seconds)
        if report.get("late_failure") and report["key"].startswith(self._prefix):
            log.error("On worker %s, %s", report["worker"], report["late_failure"])
        if report["key"] not in self._sent:
            return
        worker, assignment, future = self._sent.pop(report["key"])
        self._spent.append(future)
        if not assignment.was_queued:
            self._round_trips.append(now - assignment.sent - ran_seconds)
        worker.finish(assignment, now, self.round_trip)
        if report["result"] is None:
            assignment.sender.receive([])
        else:
            worker.problem = None
            assignment.sender.receive(pickle.loads(report["result"]))
        if report["error"]:
            self._suspend(worker, f"failed: {report['error']}")
        self._on_change()

    def _update_workers(self, threads: dict[str, int]) -> None:
        for address in self.workers.keys() - threads.keys():
            log.info("worker %s has left", address)
            self._remove(self.workers[address])
        for address in threads.keys() - self.workers.keys():
            self.workers[address] = PoolWorker(address, threads[address])
        for worker in self.workers.values():
            if not worker.is_ready and (worker not in self._enrolling or self._enrolling[worker].done()):
                self._enrolling[worker] = asyncio.create_task(self._enrol(worker))

    async def _enrol(self, worker: PoolWorker) -> None:
        """Checks the worker's version and gives it the nets. This runs as a Dask task, so it also tests a suspended
        worker.
        """
        try:
            answer = await self._ask_to_enrol(worker, [])
            if answer["version"] == tasks.version() and not answer["has_nets"]:
                answer = await self._ask_to_enrol(worker, tasks.contents_of(self._policy))
        except PlayerError as error:
            problem = f"failed: {error}"
        except Exception as error:
            problem = f"cannot run rollgammon {tasks.version()}: {error!r:.200}"
        else:
            if answer["version"] == tasks.version() and answer["has_nets"]:
                worker.hear(answer["clock"], time.monotonic())
                worker.pid, worker.is_ready = answer["pid"], True
                self._on_change()
                return
            is_ours = answer["version"] == tasks.version()
            problem = "did not take our nets" if is_ours else tasks.mismatch(answer["version"])
        self._suspend(worker, problem)
        await asyncio.sleep(RETRY_ENROLMENT_SECONDS)

    async def _ask_to_enrol(self, worker: PoolWorker, nets: list[bytes]) -> tasks.Enrolment:
        arguments = tasks.version(), self._digests, nets
        future = self._client.submit(
            tasks.enrol, *arguments, workers=[worker.address], priority=_ENROLMENT_PRIORITY, pure=False
        )
        # Dask's fetch leaves a failing task behind if it is cancelled midway. Releasing the future ends it cleanly.
        fetch = asyncio.ensure_future(future)
        fetch.add_done_callback(lambda done: done.cancelled() or done.exception())
        try:
            answer: tasks.Enrolment = await asyncio.shield(fetch)
            return answer
        finally:
            future.release()

    def _remove(self, worker: PoolWorker) -> None:
        del self.workers[worker.address]
        if enrolment := self._enrolling.pop(worker, None):
            enrolment.cancel()
        self._take_back_work(worker)

    def _suspend(self, worker: PoolWorker, problem: str) -> None:
        if problem != worker.problem:
            log.warning("worker %s %s", worker.address, problem)
        worker.problem = problem
        self._take_back_work(worker)

    def _take_back_work(self, worker: PoolWorker) -> None:
        worker.is_ready = False
        lost, worker.assignments = worker.assignments, []
        self._release(lost)
        for assignment in lost:
            assignment.sender.receive([])
        self._on_change()

    def _release_spent(self) -> None:
        """Releases the futures of finished tasks, many at a time, as each release costs the scheduler two messages."""
        if not self._sent or len(self._spent) >= _MOST_SPENT:
            while self._spent:
                self._spent.pop().release()

    def _release(self, assignments: Iterable[Assignment]) -> None:
        """Releases these tasks' futures. Dask drops a task that nobody refers to, unless it has started."""
        unwanted = set(assignments)
        for key in [key for key, sent in self._sent.items() if sent.assignment in unwanted]:
            self._sent.pop(key).future.release()
