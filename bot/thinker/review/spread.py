"""Reviews any number of matches, here or on the cluster, with only a few in memory, and adds up the figures."""

import time
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from bot.cluster.executor import open_executor
from bot.config.thinking import ClusterSettings
from bot.thinker.review.files import read_match_file
from engine.errors import InputError
from engine.evaluate.met import MatchEquityTable, shipped_met
from engine.review.appraiser import Appraiser
from engine.review.match import Progress, review_match
from engine.review.report import Review, Summary
from engine.rules.transcript import Transcript
from engine.search.policy import Policy, shipped_policy

_AHEAD_FOR_A_WORKER = 8
"""How many matches for each worker may be under way or waiting for an earlier one. There are enough that one long match
leaves no worker idle.
"""
_AHEAD_FOR_A_SCHEDULER = 256


@dataclass(frozen=True, slots=True)
class ReviewJob:
    name: str
    match: bytes | Transcript | InputError
    """The match, or why it cannot be read. A file's bytes are parsed in the process that reviews them."""
    rules: Mapping[str, bool] | None = None
    """The rules that the user has set for reading the match."""


@dataclass(frozen=True, slots=True)
class Outcome:
    name: str
    review: Review | None = None
    error: str = ""
    seconds: float = field(default=0.0, compare=False)
    """How long the review took."""


def review_all(
    jobs: Iterable[ReviewJob],
    appraiser: Appraiser,
    cluster: ClusterSettings,
    progress: Progress | None = None,
    in_order: bool = True,
) -> Generator[Outcome, None, None]:
    """Yields the outcome of each job, in the jobs' order if `in_order`, and otherwise as soon as each is done.

    `progress` is told of each match's actions only when there is no cluster.
    """
    if not cluster.uses_dask:
        yield from (_outcome(job, appraiser, progress) for job in jobs)
        return
    # Every worker has the shipped nets and match equity table, so only other ones are sent.
    policy = None if appraiser.policy == shipped_policy() else appraiser.policy
    met = None if appraiser.met is shipped_met() else appraiser.met
    ahead = _AHEAD_FOR_A_WORKER * cluster.local_workers or _AHEAD_FOR_A_SCHEDULER
    with ExitStack() as stack:
        executor = None
        waiting: list[Future[Outcome]] = []
        for job in jobs:
            executor = executor or stack.enter_context(open_executor(cluster))  # without a job, no workers start
            waiting.append(executor.submit(_review_on_worker, job, policy, met, appraiser.seconds, appraiser.seed))
            while len(waiting) == ahead or (not in_order and any(future.done() for future in waiting)):
                yield _take(waiting, in_order)
        while waiting:
            yield _take(waiting, in_order)


def _take(waiting: list[Future[Outcome]], in_order: bool) -> Outcome:
    future = waiting[0] if in_order else wait(waiting, return_when=FIRST_COMPLETED).done.pop()
    waiting.remove(future)
    return future.result()


def _review_on_worker(
    job: ReviewJob, policy: Policy | None, met: MatchEquityTable | None, seconds: float | None, seed: int
) -> Outcome:
    return _outcome(job, Appraiser(policy or shipped_policy(), met or shipped_met(), seconds, seed=seed), None)


def _outcome(job: ReviewJob, appraiser: Appraiser, progress: Progress | None) -> Outcome:
    if isinstance(job.match, InputError):
        return Outcome(job.name, error=str(job.match))
    began = time.monotonic()
    try:
        match = read_match_file(job.match, job.name, job.rules) if isinstance(job.match, bytes) else job.match
        return Outcome(job.name, review_match(match, appraiser, progress), seconds=time.monotonic() - began)
    except InputError as error:
        return Outcome(job.name, error=str(error))


_SUMMED = ("decisions", "checker_loss", "cube_loss", "errors", "blunders", "luck")


class Standings:
    """The totals of each player. Players are told apart by their names."""

    def __init__(self) -> None:
        self._sums: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, review: Summary) -> None:
        for player in review["players"]:
            figures: dict[str, Any] = dict(player)
            rated = {"matches": 1, "pr": (player["pr"] or 0.0) * player["decisions"]}
            self._sums[player["name"]].update({key: figures[key] for key in _SUMMED} | rated)

    def rows(self) -> list[dict[str, Any]]:
        """Returns a row for each player, with the most matches first. A PR weighs each match by its decisions."""
        return [
            {
                "name": name,
                "matches": sums["matches"],
                "pr": sums["pr"] / sums["decisions"] if sums["decisions"] else None,
                **{key: sums[key] for key in _SUMMED},
            }
            for name, sums in sorted(self._sums.items(), key=lambda pair: (-pair[1]["matches"], pair[0]))
        ]
