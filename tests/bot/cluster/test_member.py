import pytest

from bot.cluster.member import Flight, Member

ROUND_TRIP = 0.01


def send(member, now, seconds=1.0, sender=None):
    flight = Flight(sender, None, seconds, due=99, priority=0)
    member.add(flight, now, ROUND_TRIP)
    return flight


def test_a_second_task_is_sent_only_as_the_first_nears_its_end_and_never_a_third():
    member = Member("w", threads=1)
    send(member, 0)
    assert 0.5 < member.opens_at(ROUND_TRIP) < 0.9
    assert send(member, 0.7).ends == pytest.approx(2.01)
    assert member.opens_at(ROUND_TRIP) == float("inf")


def test_a_task_waits_for_the_thread_that_is_free_first():
    member = Member("w", threads=2)
    send(member, 0, seconds=3)
    send(member, 0, seconds=1)
    assert member.next_start(0, ROUND_TRIP) == pytest.approx(1.01)


def test_an_early_result_brings_the_next_one_forward():
    member = Member("w", threads=1)
    first, second = send(member, 0), send(member, 0.1)
    member.land(first, 0.5, ROUND_TRIP)
    assert second.ends == pytest.approx(1.5)


def test_only_waiting_tasks_are_withdrawn():
    member = Member("w", threads=1)
    running, waiting = send(member, 0, sender="a"), send(member, 0, sender="a")
    assert member.withdraw("b") == []
    assert (member.withdraw("a"), member.flights) == ([waiting], [running])


def test_silence_counts_only_while_the_worker_has_work():
    member = Member("w", threads=1)
    assert not member.is_silent(100, grace=0.5)
    send(member, 100)
    assert not member.is_silent(102.4, grace=0.5)
    assert member.is_silent(102.6, grace=0.5)


def test_deadlines_are_put_on_the_workers_clock_despite_one_slow_report():
    member = Member("w", threads=1)
    for now, delay in [(1, 0.01), (2, 0.9), (3, 0.01)]:
        member.hear(their_clock=5000 + now - delay, now=now)
    assert member.last_moment(due=10) == pytest.approx(5009.99)
