from functools import cache

import numpy as np
import pytest

from engine.evaluate.bearoff import bearoff_table
from engine.evaluate.net import shipped_net
from engine.evaluate.packing import PackedNet
from engine.rules.boards import to_boards
from engine.rules.position import Position
from tests.engine.positions import exact_chances, random_position


@cache
def net():
    return PackedNet(shipped_net("strong"))


def chances(mine, theirs):
    return net().chances(to_boards([Position.of(mine, theirs)]))[0].tolist()


def test_every_row_is_a_distribution_and_the_longest_takes_its_published_mean():
    table = bearoff_table()
    np.testing.assert_allclose(table[:, :32].sum(axis=1), 1, atol=1e-5)
    np.testing.assert_allclose(table[:, 32:].sum(axis=1), 1, atol=1e-5)
    assert table[-1, :32] @ np.arange(32) == pytest.approx(12.266, abs=0.001)


@pytest.mark.parametrize(("mine", "rolls"), [({6: 1}, 27), ({5: 1, 2: 1}, 19), ({6: 2}, 4), ({1: 3}, 6), ({2: 2}, 26)])
def test_last_roll_positions(mine, rolls):
    assert chances(mine, {1: 1}) == pytest.approx([rolls / 36, 0, 0, 1 - rolls / 36, 0, 0])


@pytest.mark.parametrize(("mine", "theirs"), [({6: 1, 4: 1, 1: 1}, {5: 1, 2: 2}), ({3: 2}, {6: 15}), ({6: 15}, {1: 2})])
def test_the_table_agrees_with_playing_everything_out(mine, theirs):
    assert chances(mine, theirs) == pytest.approx(exact_chances(Position.of(mine, theirs)), abs=2e-4)


def test_no_gammon_once_a_checker_is_off():
    assert chances({25: 1, 2: 5}, {6: 5, 5: 5, 4: 5})[4:] == [0, 0]


def test_no_backgammon_once_the_race_has_left_home():
    assert chances({18: 3, 6: 12}, {1: 6})[5] == 0


@pytest.mark.parametrize(("mine", "outcome"), [({12: 14}, 3), ({12: 15}, 4), ({23: 5, 12: 10}, 5)])
def test_certain_results_are_exact(mine, outcome):
    assert chances(mine, {1: 2})[outcome] == 1


def test_no_outcome_that_can_happen_is_ruled_out():
    races = (position for seed in range(4000) if not (position := random_position(seed)).has_contact)
    short = [position for position in races if position.pips[1] <= 2 and position.pips[0] < 90][:6]
    short += [
        Position.of({1: 3}, {19: 1, 6: 14}),
        Position.of({7: 1, 1: 14}, {1: 2}),
        Position.of({7: 1}, {7: 1, 2: 14}),
    ]
    for position, found in zip(short, net().chances(to_boards(short)), strict=True):
        assert all(found[exact_chances(position) > 1e-12] > 0), position
