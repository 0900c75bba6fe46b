"""Rollouts of exactly the trials asked for, and the chances that a search finds."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.evaluate.met import shipped_met
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.policy import BASES, Policy, shipped_policy
from engine.search.settings import SearchSettings
from engine.search.trials import run_batch
from tests.engine.positions import exact_chances
from tests.engine.search.support import look_ahead

POINTS = [1, 2, 3, -1, -2, -3]


def rollout(situation, trials, plays=4, policy=None, **settings):
    settings = SearchSettings(**{"depth": 4, **settings}, max_trials=trials, rolled_out_plays=plays)
    kind = PlaySearch if situation.dice else CubeSearch
    return kind(policy or shipped_policy(), situation, settings, shipped_met(), 0, math.inf)


@pytest.mark.parametrize(("plays", "listed"), [(1, 1), (4, 4), (14, 14), (99, 16)])
def test_every_play_asked_for_gets_every_trial_however_bad_it_is(plays, listed):
    verdict = rollout(Situation(OPENING, dice=(3, 1)), 5, plays).finish()
    assert [(each.trials, each.pruned) for each in verdict.candidates] == [(5, None)] * listed
    assert verdict.trials == 5 * listed


@pytest.mark.parametrize("depth", [0, 1, 2])
@pytest.mark.parametrize("stakes", [Stakes(), Stakes(5, 4, 1, is_crawford=True)])
@pytest.mark.parametrize("position", [OPENING, Position.of({2: 2}, {1: 1})])
def test_both_cube_actions_get_every_trial_however_clear_they_are(position, stakes, depth):
    assert rollout(Situation(position, stakes), 3, depth=depth).finish().trials == 6


def test_only_the_trials_count():
    running = rollout(Situation(OPENING, dice=(4, 3)), 7)
    look_ahead(running)
    result = run_batch(shipped_policy(), running.next_work(1e9), math.inf)
    running.absorb(result)
    equities = [each.equity for each in running.verdict().candidates]
    assert equities == pytest.approx(sorted(result.values.mean(axis=0), reverse=True), abs=1e-5)


@pytest.mark.parametrize("settings", [{"depth": 1}, {"depth": 2}, {"depth": 5}, {"depth": 0, "luck": False}])
def test_without_a_cube_each_plays_chances_give_its_equity(settings):
    verdict = rollout(Situation(OPENING, dice=(4, 3)), 36, cubeless=True, **settings).finish()
    for each in verdict.candidates:
        assert np.dot(each.chances, POINTS) == pytest.approx(each.equity, abs=1e-4)
    assert verdict.chances == verdict.best.chances


def test_trials_correct_the_chances_of_a_poor_net():
    policy, position = BASES["random"].policy(), Position.of({12: 1}, {11: 1})
    alone = CubeSearch(policy, Situation(position), SearchSettings(), shipped_met(), 0, 0).verdict()
    rolled_out = rollout(Situation(position, Stakes(1)), 2880, policy=policy, depth=0).finish()
    assert rolled_out.chances == pytest.approx(exact_chances(position), abs=0.02)
    assert alone.chances != pytest.approx(exact_chances(position), abs=0.1)


def test_past_its_depth_a_trial_goes_on_while_the_expected_error_is_large():
    """A net without auxiliary outputs has the same expected error everywhere, 0.02."""
    policy = Policy(shipped_policy().fast)
    running = rollout(Situation(OPENING, dice=(4, 3)), 2, policy=policy)
    look_ahead(running)
    batch = running.next_work(1e9)

    def values(**changes):
        return run_batch(policy, replace(batch, **changes), math.inf).values.tolist()

    assert values() == values(most_expected_error=0.03) != values(most_expected_error=0.01) == values(depth=2000)
