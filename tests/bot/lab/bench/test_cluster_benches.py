"""Each bench at its smallest. The figures depend on the machine, so only their consistency is checked."""

import pickle

import pytest

from bot.cluster.session import SchedulerSession
from bot.lab.bench.cluster import measure_lateness, measure_memory, measure_throughput, simulate


@pytest.fixture
def trials_from_workers(monkeypatch):
    """The trials of each batch that a Dask worker reports. A bench's own figures also count those run in process."""
    counts, on_event = [], SchedulerSession._on_event

    def count(session, event):
        if results := event[1]["result"]:
            counts.extend(filter(None, (getattr(result, "trials", 0) for result in pickle.loads(results))))
        on_event(session, event)

    monkeypatch.setattr(SchedulerSession, "_on_event", count)
    return counts


async def test_throughput(trials_from_workers):
    row = await measure_throughput(workers=1, seconds=1, decisions=2)
    assert min(row.bare_trials_per_second, row.trials_per_second, row.share) > 0
    assert trials_from_workers


async def test_lateness_counts_what_a_limit_of_nothing_must_miss():
    assert (await measure_lateness(workers=0, seconds=0, decisions=3)).late == 3


async def test_a_worker_needs_under_400_megabytes(trials_from_workers):
    memory = await measure_memory(workers=1, decisions=10)
    assert len(memory.worker_megabytes) == 10
    assert 0 < max(memory.worker_megabytes) < 400
    assert trials_from_workers


async def test_simulated_workers_cannot_sleep_for_longer_than_they_have(trials_from_workers):
    [row] = [row async for row in simulate([3], trial_seconds=0.001, seconds=0.7, decisions=2)]
    assert row.workers == 3
    assert 0 < row.efficiency < 1
    assert trials_from_workers
