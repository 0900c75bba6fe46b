import pytest

from bot.lab.bench.sleeping import SleepingSearch
from bot.thinker.decision import QueuedDecision, cluster_pace
from bot.thinker.interface import Budget
from engine.search.decision import Decision, Pace

PACE = Pace(least=0.01, first=0.02, growth=0.5, longest=0.1, reserve=0.005, look_ahead=0.01)


def rolling_out(target=1.0, hard_limit=2.0, background=False):
    return QueuedDecision(SleepingSearch(0.001), Budget(target, hard_limit, background), 0.0, lambda: None)


def looking_ahead(*budget, **options):
    decision = rolling_out(*budget, **options)
    decision.search.to_look_ahead = 5
    return decision


def test_with_a_target_that_has_passed_the_net_alone_answers():
    assert looking_ahead(-1, 5).is_over(0.0)


def test_it_ends_at_the_target_unless_it_is_close_and_then_before_the_hard_limit():
    decision = rolling_out()
    assert (decision.is_over(0.99), decision.is_over(1.0)) == (False, True)
    decision.search.is_close = True
    assert (decision.is_over(1.9), decision.is_over(1.99)) == (False, True)
    decision.may_run_on = False
    assert decision.is_over(1.0)


def test_a_missing_look_ahead_may_have_the_time_after_the_target():
    decision = looking_ahead()
    decision.may_run_on = False
    assert (decision.is_over(1.9), decision.is_over(1.99)) == (False, True)
    assert [looking_ahead().next_job(start, PACE).due for start in (0.9, 0.96)] == pytest.approx([0.995, 1.98])


def test_look_ahead_is_handed_out_once_unless_it_is_lost():
    decision = looking_ahead()
    job = decision.next_job(0, PACE)
    assert (job.looks_ahead, job.seconds, decision.next_job(0, PACE)) == (5, 0.05, None)
    decision.receive(job, None)
    assert decision.next_job(0.1, PACE).looks_ahead == 5


def test_batches_grow_and_the_last_is_cut_to_fit():
    decision = rolling_out()
    seconds = [decision.next_job(start, PACE).seconds for start in (0, 0.1, 0.5, 0.95)]
    assert seconds == pytest.approx([0.02, 0.05, 0.1, 0.045])
    assert decision.next_job(0.99, PACE) is None
    decision.search.is_close = True
    assert decision.next_job(0.99, PACE).due == pytest.approx(1.98)


def test_without_a_deadline_trials_end_when_they_have_had_their_time():
    decision = Decision(SleepingSearch(0.001), 0.0, trial_seconds=0.1)
    while job := decision.next_job(0, PACE):
        decision.receive(job, job.work)
    assert (decision.is_over(0), decision.verdict().trials) == (True, pytest.approx(100, abs=1))


def test_the_load_on_the_scheduler_does_not_grow_with_the_workers():
    few, many = (threads / cluster_pace(threads, round_trip=0.01, longest=0.1).first for threads in (32, 256))
    assert many == pytest.approx(few)


def test_batches_outlast_a_slow_round_trip():
    assert cluster_pace(2, round_trip=0.3, longest=0.1).first > 0.3


def test_look_ahead_first_then_whoever_is_owed_time_then_the_earliest_deadline_and_background_last():
    soon, later, new, background = rolling_out(1), rolling_out(9, 9), looking_ahead(20, 20), looking_ahead(0.5, 1, True)
    soon.served_seconds = later.served_seconds = 0.1

    def order():
        return sorted([background, later, soon, new], key=lambda decision: decision.rank(0.2))

    assert order() == [new, soon, later, background]
    later.guaranteed_seconds = 0.2
    assert order() == [new, later, soon, background]
    priorities = [each.priority(each.next_job(0.2, PACE), 0.2) for each in (new, soon, later, background)]
    assert priorities == sorted(priorities, reverse=True)


def test_only_an_open_decision_without_trials_that_waited_for_others_is_starved():
    _alone, denied, busy, served = decisions = [rolling_out() for _ in range(4)]
    denied.has_rivals = busy.has_rivals = served.has_rivals = True
    busy.worked_seconds, served.search.trials = 0.9, 1
    assert [decision.was_starved(1.0) for decision in decisions] == [False, True, False, False]


def test_a_result_after_the_end_changes_nothing():
    decision = rolling_out()
    job = decision.next_job(0, PACE)
    decision.has_ended = True
    decision.receive(job, job.work)
    assert decision.verdict().trials == 0
