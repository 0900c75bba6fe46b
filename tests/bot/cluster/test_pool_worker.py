from types import SimpleNamespace

import pytest

from bot.cluster.pool_worker import Assignment, PoolWorker

ROUND_TRIP = 0.01


def send(worker, now, seconds=1.0, sender=None):
    assignment = Assignment(sender, [], seconds, due=99, priority=0)
    worker.add(assignment, now, ROUND_TRIP)
    return assignment


def test_a_second_task_is_sent_only_as_the_first_nears_its_end_and_never_a_third():
    worker = PoolWorker("w", threads=1)
    send(worker, 0)
    assert 0.5 < worker.opens_at(ROUND_TRIP) < 0.9
    assert send(worker, 0.7).ends == pytest.approx(2.01)
    assert worker.opens_at(ROUND_TRIP) == float("inf")


def test_a_task_waits_for_the_thread_that_is_free_first():
    worker = PoolWorker("w", threads=2)
    send(worker, 0, seconds=3)
    send(worker, 0, seconds=1)
    assert worker.next_start(0, ROUND_TRIP) == pytest.approx(1.01)


def test_an_early_result_brings_the_next_one_forward():
    worker = PoolWorker("w", threads=1)
    first, second = send(worker, 0), send(worker, 0.1)
    worker.finish(first, 0.5, ROUND_TRIP)
    assert second.ends == pytest.approx(1.5)


def test_only_waiting_tasks_are_withdrawn():
    worker = PoolWorker("w", threads=1)
    sender = SimpleNamespace(is_wanted=True)
    running, waiting = send(worker, 0, sender=sender), send(worker, 0, sender=sender)
    assert worker.withdraw_unwanted() == []
    sender.is_wanted = False
    assert (worker.withdraw_unwanted(), worker.assignments) == ([waiting], [running])


def test_silence_counts_only_while_the_worker_has_work():
    worker = PoolWorker("w", threads=1)
    assert not worker.is_silent(100, grace=0.5)
    send(worker, 100)
    assert not worker.is_silent(102.4, grace=0.5)
    assert worker.is_silent(102.6, grace=0.5)


def test_deadlines_are_put_on_the_workers_clock_despite_one_slow_report():
    worker = PoolWorker("w", threads=1)
    for now, delay in [(1, 0.01), (2, 0.9), (3, 0.01)]:
        worker.hear(their_clock=5000 + now - delay, now=now)
    assert worker.last_moment(due=10) == pytest.approx(5009.99)
