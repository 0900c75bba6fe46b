import math

import numpy as np
import pytest

from engine.search.estimator import Contest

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
