"""Replies that are chosen by look-ahead, against a plain search written in Python."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.errors import InputError
from engine.evaluate.cubeful import PASS, TAKE
from engine.evaluate.met import shipped_met
from engine.rules.boards import results_of, to_position
from engine.rules.position import OPENING, ROLLS
from engine.rules.reading import read_situation
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.lookahead import NODE
from engine.search.plays import PlaySearch
from engine.search.policy import BASES, shipped_policy
from engine.search.replies import Replies
from engine.search.settings import SearchSettings
from engine.search.trials import Batch
from tests.engine.positions import WAYS
from tests.engine.search.support import look_ahead

POLICY = shipped_policy()
CLOSE = Situation(OPENING, dice=(4, 3))
MIDDLE = replace(read_situation("4DkywDjMHvBgEA"), dice=(5, 2))
STAKES = [Stakes(), Stakes(5, 3, 1), Stakes(7, 2, 2, 2, Owner.THEIRS), Stakes(5, 4, 4)]


def search(situation, seconds=1, policy=POLICY, **settings):
    kind = PlaySearch if situation.dice else CubeSearch
    return kind(policy, situation, SearchSettings(**settings), shipped_met(), 0, seconds)


def rollout(situation, level, trials=1, depth=4):
    running = search(situation, trial_level=level, max_trials=trials, rolled_out_plays=2, depth=depth)
    running.finish()
    return running


def every_reply(running, node, roll, rolls):
    """The node after each legal play of the roll, valued by this many rolls of look-ahead."""
    boards = results_of(to_position(node["board"]), roll)[0]
    nodes, is_taken = np.zeros(len(boards), NODE), node["action"] == TAKE
    nodes["board"], nodes["side"], nodes["level"] = boards, 1 - node["side"], node["level"] + is_taken
    nodes["owner"] = 1 - node["side"] if is_taken else node["owner"]
    POLICY.judge(running._payoffs, nodes)
    for index in range(len(nodes) if rolls else 0):
        POLICY.look_ahead(running._payoffs, nodes, index, rolls)
    return nodes


@pytest.mark.parametrize("stakes", STAKES)
@pytest.mark.parametrize("dice", [MIDDLE.dice, None])
def test_level_1_comes_close_to_the_best_of_every_reply_by_one_roll(stakes, dice):
    running = rollout(replace(MIDDLE, stakes=stakes, dice=dice), 1)
    node = running.nodes[running._contenders()[0]]
    assert node["action"] != PASS
    values = [every_reply(running, node, roll, 1)["value"] for roll in ROLLS]
    chosen = np.average([each[place - 1] for each, place in zip(values, node["replies"], strict=True)], weights=WAYS)
    best = np.average([each.min() if node["side"] else each.max() for each in values], weights=WAYS)
    assert node["value"] == pytest.approx(chosen, abs=1e-5)
    assert chosen == pytest.approx(best, abs=0.002 * 2 ** int(node["level"]))


def test_level_2_has_the_exact_mean_over_three_rolls_of_its_replies():
    running = rollout(MIDDLE, 2)
    node, values = running.nodes[running._contenders()[0]], []
    for roll, place in zip(ROLLS, node["replies"], strict=True):
        replies = every_reply(running, node, roll, 0)
        POLICY.look_ahead(running._payoffs, replies, int(place) - 1, 2)
        values.append(replies["value"][place - 1])
    assert (node["rolls"], node["value"]) == (3, pytest.approx(np.average(values, weights=WAYS), abs=1e-5))


def test_trials_make_the_chosen_replies():
    """Trials of one roll without luck adjustment end on the net's value of the reply, and 36 have each throw once."""
    running = rollout(MIDDLE, 1)
    node = running.nodes[running._contenders()[0]]
    batch = Batch(1, (0,), node.tobytes(), running._payoffs.tobytes(), 0, range(36), 1, luck=False)
    values = [every_reply(running, node, roll, 0)["value"] for roll in ROLLS]
    chosen = np.average([each[place - 1] for each, place in zip(values, node["replies"], strict=True)], weights=WAYS)
    assert batch.run(POLICY, math.inf).values.mean() == pytest.approx(chosen, abs=1e-5)
    assert chosen > np.average([each.min() for each in values], weights=WAYS) + 1e-4


def test_luck_adjustment_leaves_the_mean_of_carefully_played_trials_alone():
    running = rollout(MIDDLE, 0)
    node = running.nodes[running._contenders()[0]].copy()
    plain = Batch(1, (0,), node.tobytes(), running._payoffs.tobytes(), 0, range(144), 4, luck=True)
    usual, careful = (replace(plain, careful_rolls=rolls).run(POLICY, math.inf) for rolls in (0, 4))
    assert 0.1 < (usual.values != careful.values).mean() < 0.9
    assert careful.ends["segments"].sum(axis=2) == pytest.approx(careful.values - node["value"], abs=1e-5)
    assert careful.values.mean() == pytest.approx(usual.values.mean(), abs=0.01)


@pytest.mark.parametrize("level", range(5))
def test_the_result_does_not_depend_on_how_the_work_is_split_or_on_lost_items(level):
    split = search(CLOSE, trial_level=level, max_trials=4, rolled_out_plays=2, depth=4)
    look_ahead(split, replies=False)
    while not split.is_settled:
        items = list(iter(lambda: split.next_work(1e-6), None))
        if len(items) > 1:
            split.give_up(items.pop(1))
        for item in reversed(items):
            split.absorb(result := item.run(POLICY, math.inf))
            split.absorb(result)
    assert (split.trial_level, split.verdict()) == (level, rollout(CLOSE, level, trials=4).verdict())


@pytest.mark.parametrize(("seconds", "level"), [(0.002, 0), (0.1, 1), (100, 3)])
def test_the_level_rises_with_the_budget(seconds, level):
    running = search(CLOSE, seconds, candidates=2, prunes=False, follows_budget=False)
    look_ahead(running)
    assert running.trial_level == level


def test_a_weaker_base_player_plays_its_own_trials():
    running = search(CLOSE, policy=BASES["hidden-80"].policy(), trial_level=3)
    look_ahead(running, replies=False)
    assert not isinstance(running.next_work(0.01), Replies)


def test_with_time_in_hand_no_play_is_dropped_on_the_word_of_the_net_alone():
    def looked_at(crowded=False, **settings):
        running = search(Situation(OPENING, dice=(2, 1)), 0.1, **settings)
        if crowded:
            running.expect_only(0.01)
        return running.to_look_ahead

    assert looked_at() > looked_at(crowded=True) == looked_at(follows_budget=False)


def test_a_level_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="from 0 to 4"):
        SearchSettings(trial_level=5)
