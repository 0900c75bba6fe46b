"""Reviewing any number of matches, here or on the cluster, in order and with only a few in memory."""

import os
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from bot.cluster.executor import open_executor
from bot.config.thinking import ClusterSettings
from bot.thinker.review.files import read_match_file
from engine.errors import InputError
from engine.evaluate.met import MatchEquityTable, shipped_met
from engine.matchfiles.reading import MAX_MATCH_BYTES, SUFFIXES
from engine.review.appraiser import Appraiser
from engine.review.match import Progress, review_match
from engine.review.report import Review
from engine.rules.transcript import Transcript
from engine.search.policy import Policy, shipped_policy

_AHEAD_FOR_A_WORKER = 8
"""Matches under way or waiting for an earlier one, so that one long match leaves no worker idle."""
_AHEAD_FOR_A_SCHEDULER = 256


@dataclass(frozen=True, slots=True)
class Job:
    name: str
    match: bytes | Transcript | InputError
    """A file's bytes are read as a match where it is reviewed."""


@dataclass(frozen=True, slots=True)
class Outcome:
    name: str
    review: Review | None = None
    error: str = ""


def match_files(folder: Path) -> list[Path]:
    """At any depth, sorted, without hidden ones. A folder that cannot be listed is among them, to fail in its turn."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=lambda error: found.append(Path(error.filename))):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found.extend(Path(parent, name) for name in names if name.lower().endswith(SUFFIXES) and name[0] != ".")
    return sorted(found)


def file_job(name: str) -> Job:
    try:
        with Path(name).open("rb") as file:
            return Job(name, file.read(MAX_MATCH_BYTES + 1))
    except OSError as error:
        return Job(name, InputError(f"cannot read {name}: {error.strerror}"))


def review_all(
    jobs: Iterable[Job], appraiser: Appraiser, cluster: ClusterSettings, progress: Progress | None = None
) -> Generator[Outcome, None, None]:
    """`progress` hears of each match's actions only when there is no cluster."""
    if not cluster.uses_dask:
        yield from (_outcome(job, appraiser, progress) for job in jobs)
        return
    # Every worker has the shipped nets and table, so only others travel.
    policy = None if appraiser.policy == shipped_policy() else appraiser.policy
    met = None if appraiser.met is shipped_met() else appraiser.met
    ahead = _AHEAD_FOR_A_WORKER * cluster.local_workers or _AHEAD_FOR_A_SCHEDULER
    with open_executor(cluster) as executor:
        waiting: deque[Future[Outcome]] = deque()
        for job in jobs:
            waiting.append(executor.submit(_review_on_worker, job, policy, met, appraiser.seconds, appraiser.seed))
            if len(waiting) == ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _review_on_worker(
    job: Job, policy: Policy | None, met: MatchEquityTable | None, seconds: float | None, seed: int
) -> Outcome:
    return _outcome(job, Appraiser(policy or shipped_policy(), met or shipped_met(), seconds, seed=seed), None)


def _outcome(job: Job, appraiser: Appraiser, progress: Progress | None) -> Outcome:
    if isinstance(job.match, InputError):
        return Outcome(job.name, error=str(job.match))
    try:
        match = read_match_file(job.match, job.name) if isinstance(job.match, bytes) else job.match
        return Outcome(job.name, review_match(match, appraiser, progress))
    except InputError as error:
        return Outcome(job.name, error=str(error))
