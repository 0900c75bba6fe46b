import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bot.lab.bench.cases import read_cases
from bot.lab.training import mean_loss
from engine.evaluate.met import shipped_met
from engine.evaluate.net import DATA
from engine.evaluate.packing import PackedNet
from engine.rules.boards import to_boards
from engine.rules.notation import write_play
from engine.rules.position import OPENING, ROLLS, Position
from engine.rules.stakes import Situation
from engine.search.choosing import equity_by_roll
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.policy import BASES, shipped_policy
from engine.search.settings import PRUNING
from tests.engine.positions import random_position

THREE_ONE = Situation(OPENING, dice=(3, 1))


def verdict(name, situation, seed=0, seconds=0, **changes):
    settings = replace(BASES[name].settings, **changes)
    return PlaySearch(BASES[name].policy(), situation, settings, shipped_met(), seed, seconds).finish()


@pytest.mark.parametrize(
    ("name", "shape"),
    [("lin-1", "208-6"), ("lin-2", "208-6"), ("lin-3", "272-6"), ("hidden-10", "272-10-6"), ("hidden-80", "272-80-6")],
)
def test_a_base_has_one_net_of_its_own_and_no_other_help(name, shape):
    policy, boards = BASES[name].policy(), to_boards(map(random_position, range(2000)))
    assert (policy.strong.shape, policy.fast, policy.uses_bearoff_table) == (shape, None, False)
    tuned = PackedNet(policy.strong, uses_bearoff_table=False).chances(boards)
    np.testing.assert_allclose(tuned, policy.strong.plain_chances(boards), atol=0.005)


def test_lin_3_sees_the_shots_and_no_other_feature():
    assert np.flatnonzero(BASES["lin-3"].policy().strong.weights[0][208:].any(axis=1)).tolist() == [0, 1, 2, 3]


def test_each_net_plays_better_than_the_one_before():
    decisions = read_cases(DATA / "every-play-800.jsonl", first=600)
    losses = [
        mean_loss(BASES[name].policy().strong, decisions) for name in ("lin-1", "lin-3", "hidden-10", "hidden-80")
    ]
    assert losses == sorted(losses, reverse=True)
    assert losses[0] < 0.04


@pytest.mark.parametrize(
    ("situation", "plays"),
    [(THREE_ONE, 16), (Situation(Position.of({5: 1, 3: 1}, {6: 2}), dice=(2, 1)), 3)],
    ids=["opening", "bear-off"],
)
def test_random_makes_every_play_equally_often(situation, plays):
    counts = Counter(verdict("random", situation, seed).best.play for seed in range(100 * plays))
    assert len(counts) == plays
    assert 65 < min(counts.values()) <= max(counts.values()) < 135


def test_only_lin_2_changes_its_mind():
    chosen = {name: {verdict(name, THREE_ONE, seed).best.play for seed in range(100)} for name in ("lin-1", "lin-2")}
    assert len(chosen["lin-1"]) == 1
    assert len(chosen["lin-2"]) > 1


@pytest.mark.parametrize("name", BASES)
def test_with_rollouts_every_base_hits_the_last_checker(name):
    position = Position.of({24: 1, 6: 3, 5: 3, 4: 2, 3: 2, 2: 2, 1: 2}, {6: 1, 2: 6})
    situation = Situation(position, dice=(3, 2))
    assert write_play(position, verdict(name, situation, seconds=1, max_trials=720).best.play.steps) == "24/19*"


@pytest.mark.parametrize("name", BASES)
def test_every_base_passes_a_lost_game(name):
    situation = Situation(Position.of({1: 2}, {6: 4}))
    cube = CubeSearch(BASES[name].policy(), situation, BASES[name].settings, shipped_met(), 0, 0).verdict()
    assert (cube.double, cube.take) == (True, False)


@pytest.mark.parametrize("name", ["lin-1", "lin-2", "lin-3"])
def test_a_rough_base_does_not_drown_its_trials_in_redoubles(name):
    """With a live cube, the largest error is 0.16 to 0.19."""
    candidates = verdict(name, THREE_ONE, seconds=1, max_trials=360, prunes=False).candidates
    assert max(each.error for each in candidates) < 0.135


def test_harder_pruning_runs_fewer_trials():
    def trials(**changes):
        return sum(verdict("lin-1", THREE_ONE, seed, 1, max_trials=360, **changes).trials for seed in range(3))

    assert 0 < trials(**PRUNING["optimistic"]) < trials(**PRUNING["thorough"]) < trials(prunes=False) == 3 * 12 * 360


def test_a_search_that_would_never_end_stops_when_its_cpu_time_is_spent():
    settings = replace(BASES["lin-1"].settings, prunes=False)
    search = PlaySearch(BASES["lin-1"].policy(), THREE_ONE, settings, shipped_met(), 0, math.inf)
    assert search.finish(0.05).trials > 0
    assert not search.is_settled


def test_equity_by_roll_is_the_movers():
    """The opponent is off next turn, so only rolls that bear off the last checker win."""
    equities = equity_by_roll(shipped_policy(), Position.of({6: 1}, {1: 1}))
    losing = {(1, 1), (2, 1), (3, 1), (4, 1), (3, 2)}
    assert equities.tolist() == pytest.approx([-1 if roll in losing else 1 for roll in ROLLS])
