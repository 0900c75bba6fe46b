import json

import numpy as np
import pytest

from engine.evaluate.net import DATA, shipped_net
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.packing import PackedNet
from engine.rules.boards import results_of, to_position
from engine.rules.position import Position
from engine.rules.stakes import Owner, Situation
from engine.search.policy import Policy, shipped_policy
from engine.train.decisions import roll_out_game
from engine.train.real_game import decisions_of_game
from engine.train.reference import EVERY_PLAY, LONG, USUAL, roll_out_cube, roll_out_plays
from tests.engine.positions import exact_chances, money_no_double


def shipped(name):
    return [json.loads(line) for line in (DATA / name).read_text().splitlines()]


def test_the_plays_of_an_ending_that_the_net_misjudges_come_close_to_their_exact_values():
    situation = Situation(Position.of({8: 1, 5: 1, 2: 1}, {15: 1}), dice=(2, 1))
    results, _ = results_of(situation.position, situation.dice)

    def equities(seed):
        plays = roll_out_plays(shipped_policy(), situation, seed, EVERY_PLAY)
        found = {each.play.result.flipped(): each.equity for each in plays}
        return [found[to_position(board)] for board in results]

    exact = [-exact_chances(to_position(board)) @ POINTS_WON[:6] for board in results]
    rolled_out = np.mean([equities(seed) for seed in range(30)], axis=0)
    assert rolled_out == pytest.approx(exact, abs=0.025)
    assert -PackedNet(shipped_net("strong")).chances(results) @ POINTS_WON[:6] != pytest.approx(exact, abs=0.05)


def test_no_play_is_left_to_an_estimate():
    cases = [json.loads(line) for line in roll_out_game(Policy(shipped_net("players/lin-1")), 3, every_play=True)]
    assert cases
    assert all(len(case["rolled_out"]) > 1 and not case["estimated"] for case in cases)


def test_the_shipped_set_is_all_rolled_out_and_apart_from_the_set_that_chose_the_nets():
    own, validation = shipped("every-play-800.jsonl"), shipped("validation.jsonl")
    assert len({case["position"] for case in own} - {case["position"][:14] for case in validation}) == 800
    assert not any(case["estimated"] for case in own)


@pytest.mark.parametrize("name", ["references.jsonl", "narrow/references.jsonl"])
def test_the_shipped_references_have_errors_and_are_apart_from_the_set_that_chose_the_nets(name):
    references, validation = shipped(name), shipped("validation.jsonl")
    assert {"rolled_out" in case for case in references if case["standard_errors"]} == {True, False}
    assert not {case["position"] for case in references} & {case["position"] for case in validation}


def test_cubeful_rollouts_of_an_ending_outside_the_table_come_close_to_its_exact_values():
    position = Position.of({7: 1, 2: 1}, {6: 1, 4: 1})
    found = roll_out_cube(shipped_policy(), Situation(position), 0, USUAL.cube).verdict()
    exact = money_no_double(position, 0), 2 * money_no_double(position, -1), 1
    assert (found.no_double, found.double_take, found.double_pass) == pytest.approx(exact, abs=0.01)


def test_long_rollouts_give_each_close_play_the_error_of_its_gap_to_the_best():
    situation = Situation(Position.of({10: 1, 8: 1, 5: 1, 2: 1}, {14: 1, 9: 1}), dice=(2, 1))
    best, *others = (each for each in roll_out_plays(shipped_policy(), situation, 0, LONG.plays) if each.trials)
    assert min(each.trials for each in (best, *others)) >= 432
    assert 0 < min(each.error for each in others) <= max(each.error for each in others) < 0.02


def test_real_games_are_for_money_and_at_scores_and_turn_the_cube():
    stakes = [each.stakes for seed in range(16) for each, _ in decisions_of_game(shipped_policy(), seed)]
    assert {each.owner for each in stakes} == set(Owner)
    assert {each.length > 0 for each in stakes} == {True, False}
