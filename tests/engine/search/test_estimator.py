"""The estimator: contests of trials of one depth, and of trials that deepen."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

from engine.evaluate.met import shipped_met
from engine.rules.position import OPENING
from engine.rules.reading import read_situation
from engine.rules.stakes import Situation
from engine.search.cube import CubeSearch
from engine.search.estimator import Contest, DeepeningContest
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import shipped_policy
from engine.search.priors import CONSTANTS, SCALES
from engine.search.settings import PRUNING, SearchSettings
from engine.search.trials import LONGEST_TRIAL, SEGMENT_ENDS, run_batch
from tests.engine.search.support import look_ahead

LIMIT = 20_000


def run(means, seed, confidence=0.95, indifference=0.0):
    """Trials share most of their noise, as candidates share their dice."""
    rng = np.random.default_rng(seed)
    contest = Contest([0.0] * len(means), [math.inf] * len(means), 0.4, confidence, indifference)
    while len(alive := contest.alive) > 1 and contest.trials(contest.leader) < LIMIT:
        count = max(32, contest.trials(contest.leader) // 8)
        noise = rng.normal(0, 1, (count, 1)) + rng.normal(0, 0.3, (count, len(alive)))
        contest.add(alive, np.array(means)[alive] + noise)
        contest.prune()
    return contest


@pytest.mark.parametrize("confidence", [0.9, 0.99])
def test_it_picks_the_best_at_the_stated_confidence_with_far_fewer_trials(confidence):
    means = [0.08, 0.0, 0.1, -0.3, 0.05, -0.1, -0.2, -0.05]
    contests = [run(means, seed, confidence) for seed in range(300)]
    assert np.mean([contest.leader == 2 for contest in contests]) >= confidence
    used = np.mean([sum(contest.trials(index) for index in range(8)) for contest in contests])
    unpruned = 8 * np.mean([contest.trials(contest.leader) for contest in contests])
    assert used < unpruned / 2.5


def test_equal_candidates_end_the_race_as_too_close_to_matter():
    contests = [run([0.1, 0.1], seed, indifference=0.03) for seed in range(20)]
    assert all(contest.trials(contest.leader) < LIMIT / 4 for contest in contests)
    assert sum(list(contest.pruned.values()) == ["close"] for contest in contests) >= 16


def test_a_few_noisy_trials_do_not_overrule_a_good_prior_but_many_do():
    contest = Contest([0.02, 0.0], [0.01, 0.01], 0.3, 0.95, 0.0)
    contest.add([0, 1], np.array([[0.0, 0.5], [0.0, 0.4]]))
    assert contest.leader == 0
    contest.add([0, 1], np.tile([[0.0, 0.35], [0.0, -0.25]], (1000, 1)))
    assert contest.leader == 1


def test_results_merge_by_addition_in_any_order():
    values = np.random.default_rng(0).normal(size=(40, 3))
    whole, parts = (Contest([0.0] * 3, [0.1] * 3, 1.0, 0.95, 0.0) for _ in range(2))
    whole.add([0, 1, 2], values)
    parts.add([2, 1, 0], values[25:, ::-1])
    parts.add([0, 1, 2], values[:25])
    assert parts.gap(0, 2) == pytest.approx(whole.gap(0, 2))


SPREAD = 0.05
NOISE = SPREAD * np.array([1, 1, 1, 1.6, 2, 2.5, 2.6, 2.4])
CLOSE = Situation(OPENING, dice=(4, 3))


def pair(prior=0.0):
    return DeepeningContest([prior, 0.0], [0.0, 0.0], np.full((3, 3), SPREAD), False, 2, 0.99, 0.0)


def trials(means, count, segments=8, seed=0):
    """The second candidate's residuals are all zero."""
    first = np.random.default_rng(seed).normal(means, NOISE, (count, 8))
    return np.stack([first, 0 * first], axis=1)[:, :, :segments]


def search(situation, seconds, **settings):
    kind = PlaySearch if situation.dice else CubeSearch
    return kind(shipped_policy(), situation, SearchSettings(**settings), shipped_met(), 0, seconds)


def test_short_trials_cannot_feign_certainty_and_long_ones_find_a_bias_that_comes_late():
    contest, late = pair(0.05), [0, 0, 0, 0, -0.05, -0.1, -0.05, 0]
    contest.add([0, 1], trials(late, 100_000, segments=2))
    assert contest.leader == 0
    assert contest.gap(0, 1).error > 0.01
    contest.add([0, 1], trials(late, 5_000))
    assert contest.leader == 1
    assert contest.gap(0, 1).mean == pytest.approx(-0.15, abs=3 * contest.gap(0, 1).error)
    assert contest.gap(0, 1).error < 0.005
    assert contest.value(0) == pytest.approx(-0.15, abs=0.015)


def test_a_drift_in_the_first_rolls_is_expected_to_go_on_and_widens_the_error():
    calm, drifting = pair(), pair()
    calm.add([0, 1], trials(0, 2_000, segments=2))
    drifting.add([0, 1], trials(0.04, 2_000, segments=2))
    assert drifting.gap(0, 1).mean > 0.1
    assert drifting.gap(0, 1).error > 2 * calm.gap(0, 1).error


@pytest.mark.parametrize("segments", [1, 4, 8])
def test_errors_cover_a_bias_of_the_usual_size(segments):
    rng, misses, prior = np.random.default_rng(segments), [], CONSTANTS.values
    for seed in range(300):
        scale = rng.choice(SCALES, p=np.divide(prior.scale_chances, sum(prior.scale_chances)))
        means = scale * NOISE * rng.multivariate_normal(np.zeros(8), prior.covariance(2))
        contest = pair()
        contest.add([0, 1], trials(means, 300, segments, seed))
        gap = contest.gap(0, 1)
        misses.append(abs(gap.mean - means.sum()) / gap.error)
    assert 0.9 <= np.mean(np.array(misses) <= 2) <= 0.985


def test_results_merge_in_any_order_and_a_gap_is_the_same_from_either_side():
    values, whole, parts = trials(0.01, 40), pair(), pair()
    whole.add([0, 1], values)
    parts.add([1, 0], values[25:, ::-1])
    parts.gap(0, 1)
    parts.add([0, 1], values[:25])
    mean, error = whole.gap(0, 1)
    assert parts.gap(1, 0) == pytest.approx((-mean, error))


def test_more_time_buys_longer_trials():
    steps = np.minimum(SEGMENT_ENDS, 44) - 2
    depths = [pair().best_depth(0, 1, budget / steps) for budget in (30, 1_000, 5_000, 1_000_000)]
    assert depths == sorted(set(depths))
    assert depths[0] <= 6 and depths[-1] >= 44


def test_trials_lengthen_as_a_close_decision_goes_on_unless_the_depth_or_the_trials_are_set():
    def depths(**settings):
        running, seen = search(CLOSE, 1000, trial_level=0, **settings), []
        look_ahead(running)
        for seconds in (0.004, 100):
            seen.append(running.next_work(seconds).depth)
        return seen

    first, later = depths()
    assert first <= 6 and later >= 28
    assert (depths(depth=5), depths(max_trials=10**6)) == ([5, 5], [8, 8])


def test_a_pruned_candidate_gets_a_second_look_and_one_that_was_ruled_out_does_not():
    contest = Contest([0.0, -0.05, -0.05, -0.5], [0.01] * 4, 0.1, 0.99, 0.0)
    contest.drop([2])
    contest.prune()
    assert contest.alive == [0]
    contest.look_again(margin_factor=2)
    assert contest.alive == [0, 1]
    contest.add([0, 1], np.tile([[0.0, 0.15], [0.0, -0.05]], (200, 1)))
    assert contest.leader == 1


def test_a_larger_budget_keeps_more_plays_in_unless_the_pruning_is_named():
    def kept(seconds, **settings):
        verdict = search(Situation(OPENING, dice=(2, 1)), seconds, **settings).verdict()
        return sum(not each.pruned for each in verdict.candidates)

    assert kept(0.01) <= kept(0.1) < kept(10)
    assert kept(0.01, **PRUNING["thorough"]) == kept(10, **PRUNING["thorough"])


def test_a_truly_clear_play_needs_no_trial_at_any_budget():
    assert search(Situation(OPENING, dice=(3, 1)), 60).finish().trials == 0


def test_quiet_plays_that_contain_a_last_checker_get_trials():
    situation = read_situation("XGID=-BbBBBB--A-------a--B-A--A:2:-1:1:43:0:0:0:0:10")
    running = search(situation, 10)
    look_ahead(running)
    assert len(running.next_work(0.01).candidates) >= 5


def test_work_that_is_cut_off_gives_nothing_and_spoils_nothing():
    running = search(CLOSE, 1)
    look_ahead(running)
    before, batch = running.verdict(), running.next_work(0.01)
    with player_for(shipped_policy()).cut_off_at(time.monotonic() - 1):
        result = run_batch(shipped_policy(), batch, math.inf)
    assert result.trials == 0
    running.absorb(result)
    assert running.verdict() == before
    with player_for(shipped_policy()).cut_off_at(math.inf):
        assert run_batch(shipped_policy(), batch, math.inf).trials == len(batch.trial_numbers) * len(batch.candidates)


@pytest.mark.parametrize("drift", [0.1, -0.1])
def test_a_close_take_that_trials_turn_into_a_pass_is_no_worse_than_a_sure_pass(drift):
    running = search(read_situation("M7sNiADa3oADQA:cAmqABAAGAAE"), 1, trial_level=0)
    look_ahead(running)
    take, sure_pass = running.verdict().candidates[:2]
    assert take.equity > sure_pass.equity == pytest.approx(-1.0)
    result = run_batch(shipped_policy(), running.next_work(0.01), math.inf)
    ends = np.zeros((2_000, result.ends.shape[1]), result.ends.dtype)
    ends["chances"], ends["segments"][:, 0, 0] = result.ends["chances"][0], drift
    running.absorb(replace(result, ends=ends, depth=LONGEST_TRIAL))
    best, second = running.verdict().candidates[:2]
    equity = pytest.approx(take.equity + drift, abs=0.02) if drift > 0 else pytest.approx(-1.0)
    assert (best.play, best.equity, best.pruned) == (take.play, equity, None)
    assert second.equity == pytest.approx(-1.0)
