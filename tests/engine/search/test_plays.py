import math
import random
from dataclasses import replace

import numpy as np
import pytest

from engine.evaluate.met import shipped_met
from engine.evaluate.net import shipped_net
from engine.rules.notation import write_play
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import Policy, shipped_policy
from engine.search.settings import SearchSettings
from engine.search.trials import run_batch
from tests.engine.positions import exact_chances
from tests.engine.search.support import look_ahead

CLOSE = Situation(OPENING, dice=(4, 3))
KEEP_GOING = {"confidence": 1 - 1e-12, "indifference": 0.0}


def search(situation, seconds=1, seed=0, policy=None, **settings):
    return PlaySearch(policy or shipped_policy(), situation, SearchSettings(**settings), shipped_met(), seed, seconds)


def best(position, dice, stakes=None, seconds=0):
    verdict = search(Situation(position, stakes or Stakes(), dice), seconds, max_trials=36).finish()
    return write_play(position, verdict.best.play.steps)


def trial_values(situation, trials, policy=None, **settings):
    """Of the play that the net ranks first."""
    running = search(situation, policy=policy, max_trials=trials, **KEEP_GOING, **settings)
    first = running.verdict().best.play
    look_ahead(running)
    batch = running.next_work(1e9)
    assert batch.candidates[0] == 0
    one = replace(batch, nodes=batch.nodes[: len(batch.nodes) // len(batch.candidates)])
    return first, run_batch(policy or shipped_policy(), one, math.inf).values[:, 0].astype(float)


@pytest.mark.parametrize(("dice", "play"), [((3, 1), "8/5 6/5"), ((6, 1), "13/7 8/7"), ((4, 2), "8/4 6/4")])
@pytest.mark.parametrize("seconds", [0, 1])
def test_book_openings(dice, play, seconds):
    assert best(OPENING, dice, seconds=seconds) == play


def test_blocked_and_forced_rolls_are_settled_at_once():
    blocked = search(Situation(Position.of({25: 1, 6: 14}, dict.fromkeys(range(1, 7), 2)), dice=(6, 1)))
    assert (blocked.is_settled, blocked.verdict().legal_plays, blocked.verdict().best.play.steps) == (True, 0, ())
    forced = search(Situation(Position.of({24: 1, 1: 14}, {12: 2, 4: 13}), dice=(6, 5)))
    assert (forced.is_settled, forced.verdict().legal_plays) == (True, 1)


@pytest.mark.parametrize(
    ("mine", "theirs", "dice", "play"),
    [
        ({6: 3, 2: 2, 1: 2}, {18: 14}, (2, 1), "2/off 1/off"),
        ({6: 5, 5: 5, 2: 2, 1: 2}, {1: 1}, (2, 1), "2/off 1/off"),
        ({12: 1, 11: 1, 6: 12}, {1: 1}, (6, 5), "12/6 11/6"),
    ],
)
def test_it_plays_naturally_when_the_result_is_decided(mine, theirs, dice, play):
    assert best(Position.of(mine, theirs), dice) == play


def test_a_lost_race_in_which_gammons_do_not_count_is_played_naturally_and_at_once():
    position, stakes = Position.of({17: 1, 8: 1, 7: 1, 6: 6, 3: 6}, {2: 3, 1: 5}), Stakes(3, 0, 2, is_crawford=True)
    assert search(Situation(position, stakes, (2, 1))).is_settled
    assert best(position, (2, 1), stakes) == "8/6 7/6"


def test_gammons_count_as_the_score_says():
    """Most plays end in a certain gammon or a certain single win, which are worth the same only at match point."""
    position = Position.of({1: 2, 2: 1}, {13: 15})

    def equity(stakes):
        return search(Situation(position, stakes, (6, 5)), 0).verdict().best.equity

    assert equity(Stakes()) == pytest.approx(2)
    assert equity(Stakes(jacoby=True)) == pytest.approx(1)
    assert equity(Stakes(5, 4, 4)) == pytest.approx(1)
    assert equity(Stakes(5, 3, 4, is_crawford=True)) == pytest.approx(3)


def test_the_score_changes_plays():
    gammon_go, gammon_save = Stakes(5, 3, 4, is_crawford=True), Stakes(5, 4, 3, is_crawford=True)
    rolls = [(2, 1), (3, 2), (4, 1), (4, 3), (5, 2), (5, 4), (6, 2), (6, 3), (6, 4), (2, 2), (3, 3), (4, 4)]
    assert sum(best(OPENING, dice, gammon_go) != best(OPENING, dice, gammon_save) for dice in rolls) >= 2


@pytest.mark.parametrize("cubeless", [True, False])
def test_luck_adjustment_keeps_the_mean_and_cuts_the_spread(cubeless):
    """A noisy player on the fast net has large residuals, so a mistake in them would show."""
    policy = Policy(shipped_net("fast"), noise=0.08)
    situation = Situation(
        Position.of({24: 2, 13: 4, 8: 3, 6: 4, 5: 2}, {24: 1, 22: 1, 13: 4, 9: 1, 8: 3, 6: 5}), dice=(4, 3)
    )
    settings = {"policy": policy, "depth": 3, "cubeless": cubeless, "look_ahead": False}
    _, plain = trial_values(situation, 16_000, luck=False, **settings)
    _, adjusted = trial_values(situation, 720, **settings)
    error = math.hypot(plain.std() / len(plain) ** 0.5, adjusted.std() / len(adjusted) ** 0.5)
    assert abs(plain.mean() - adjusted.mean()) < 3 * error < 0.02
    assert adjusted.std() < plain.std() / 4


def test_look_ahead_is_the_exact_mean_of_what_trials_sample():
    _, sampled = trial_values(CLOSE, 36, depth=2, look_ahead=False)
    exact = search(CLOSE, depth=2, **KEEP_GOING)
    first = exact.verdict().best.play
    assert {each.play: each.equity for each in exact.finish().candidates}[first] == pytest.approx(
        sampled.mean(), abs=1e-5
    )


@pytest.mark.parametrize("luck", [False, True])
def test_intervals_cover_exact_bear_off_values_as_often_as_they_claim(luck):
    """A straggler keeps the table out of it at first. Stratified dice make the intervals a little cautious."""
    situation = Situation(Position.of({9: 1, 6: 1, 2: 1}, {10: 1, 3: 1}), dice=(2, 1))
    covered = []
    for seed in range(60):
        settings = {"cubeless": True, "depth": 0, "luck": luck, "look_ahead": False, "max_trials": 12 if luck else 144}
        verdict = search(situation, seed=seed, **settings, **KEEP_GOING).finish()
        leader, rival = verdict.candidates[:2]
        exact = [-exact_chances(each.play.result.flipped()) @ [1, 2, 3, -1, -2, -3] for each in (leader, rival)]
        assert rival.trials
        covered.append(abs(leader.equity - rival.equity - exact[0] + exact[1]) <= 1.96 * rival.error)
    assert np.mean(covered) >= 0.9


def test_any_policy_can_be_the_base():
    """Random play is far worse than the net's, so trials of it end far from where the net's end."""
    situation = Situation(Position.of({6: 4, 5: 4, 4: 4}, {12: 3, 6: 12}), dice=(2, 1))
    settings = {"depth": 0, "luck": False, "cubeless": True, "look_ahead": False}
    _, by_net = trial_values(situation, 720, **settings)
    _, at_random = trial_values(
        situation, 720, Policy(shipped_net("fast"), is_random=True, uses_bearoff_table=False), **settings
    )
    assert set(at_random) <= {-1, 1, 2}
    assert at_random.mean() != pytest.approx(by_net.mean(), abs=0.005)


def test_fixed_trials_give_one_result_however_batches_are_cut_lost_repeated_or_delayed():
    settings = {"max_trials": 80, "depth": 3, "indifference": 0.0}
    expected = search(CLOSE, **settings).finish()
    rng, running, waiting = random.Random(1), search(CLOSE, seconds=50, **settings), []
    look_ahead(running)
    while not running.is_settled:
        while len(waiting) < 5 and (batch := running.next_work(rng.uniform(0.001, 0.02))):
            waiting.append(batch)
        batch = waiting.pop(rng.randrange(len(waiting)))
        result = run_batch(shipped_policy(), batch, rng.choice([0, 1]))
        if rng.random() < 0.2:
            running.give_up(batch)
        running.absorb(result)
        running.absorb(result)
    assert expected.trials
    assert running.verdict() == expected


def test_with_no_time_for_look_ahead_the_net_answers():
    hurried = search(CLOSE, follows_budget=False)  # or its time would make it prune more cautiously
    with player_for(shipped_policy()).cut_off_at(0):
        look_ahead(hurried)
    assert (hurried.searched, hurried.to_look_ahead) == ("net", 0)
    assert hurried.verdict() == search(CLOSE, 0).verdict()
    assert not hurried.is_settled  # any time that is left still goes to trials
