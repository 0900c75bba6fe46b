"""Going on from a trained net: growing it, the games that it meets, and its auxiliary outputs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pydantic import ValidationError

from engine.errors import InputError
from engine.evaluate.auxiliary import LOG_ERROR, MINE
from engine.evaluate.net import load_net, shipped_net
from engine.evaluate.outcomes import POINTS_WON
from engine.memory import aligned
from engine.rules.boards import to_boards
from engine.rules.position import OPENING
from engine.search.player import player_for
from engine.search.policy import Policy, shipped_policy
from engine.train.labels import Labels, Starts, make_labels
from engine.train.learner import Learner
from engine.train.recipe import Recipe, Shape, Stage
from engine.train.run import TrainingRun
from engine.train.selfplay import ROW
from engine.train.sparse import product
from engine.train.starts import odd_boards
from engine.train.styles import SOUND, random_style, styled_game

BOARDS = odd_boards(300)
RNG = np.random.default_rng


@pytest.mark.parametrize("hidden", [(256, 32, 32), (300, 100, 40), (256, 64, 48, 32)])
def test_a_grown_net_computes_what_it_did(hidden):
    old = shipped_net("fast")
    new = Learner(Shape(hidden=hidden, features=True, outlook=True), RNG(0), old).net(BOARDS)
    assert new.shape == "-".join(map(str, (272, *hidden, 14)))
    np.testing.assert_allclose(new.plain_chances(BOARDS), old.plain_chances(BOARDS), atol=1e-4)


@pytest.mark.parametrize("hidden", [(256, 32), (128, 32, 32), (256, 32, 32, 16)])
def test_a_net_cannot_shrink(hidden):
    with pytest.raises(InputError, match="208-256-32-32-6 cannot grow"):
        Learner(Shape(hidden=hidden, features=False), RNG(0), shipped_net("fast"))


@pytest.mark.parametrize("transposed", [False, True])
def test_sparse_products_agree_with_dense_ones(transposed):
    left = np.maximum(RNG(0).normal(-1, 1, (208, 208)), 0).astype(np.float32)
    right = RNG(1).normal(0, 1, (208, 272)).astype(np.float32)
    np.testing.assert_allclose(product(left, right, transposed), (left.T if transposed else left) @ right, atol=0.05)


def test_players_with_a_style_get_far_more_checkers_back_than_sound_ones():
    def share(styles):
        games = [styled_game(player_for(shipped_policy()), styles(RNG(seed)), seed) for seed in range(150)]
        return np.mean([game[:, 19:26].sum(axis=1).max() >= 7 for game in games])

    assert share(lambda rng: (random_style(rng), random_style(rng))) > 0.1 > 3 * share(lambda _: (SOUND, SOUND))


def test_a_hard_start_is_where_the_net_was_most_wrong_and_serves_once():
    starts = Starts(player_for(shipped_policy()), Stage(method="backup", labels=1, rare_starts=0, hard_starts=1), 0)
    game = aligned(6, ROW)
    game["board"], game["chances"][:, 0] = BOARDS[:6], [0.1, 0.1, -0.3, 0.1, 0.2, 0.1]
    starts.note(game)
    assert np.array_equal([starts.next(), starts.next()], [BOARDS[2:3], to_boards([OPENING])])


def test_shares_of_starts_cannot_exceed_the_whole():
    with pytest.raises(ValidationError, match="more than 1"):
        Stage(method="backup", labels=1, styled_starts=0.9)


def test_a_net_with_a_large_expected_error_gets_labels_from_further_ahead():
    def distance(expected_error):
        learner = Learner(Shape(hidden=(256, 32, 32), features=False, outlook=True), RNG(0), shipped_net("fast"))
        learner.averages[-1][-1, 6 + LOG_ERROR] = np.log(expected_error)
        net = learner.net(BOARDS)
        labels = make_labels(Policy(net), Stage(method="backup", labels=1, trace=0, long_trace=1), 1, 600)
        return np.abs((labels.chances - net.plain_chances(labels.boards)) @ POINTS_WON[:6]).mean()

    assert distance(0.1) > 2 * distance(0.01)


def test_the_cubes_labels_pull_a_wrong_efficiency_back():
    learner = Learner(Shape(hidden=(256, 32, 32), features=False, outlook=True), RNG(0), shipped_net("fast"))
    learner.averages[-1][-1, 6 + MINE : 6 + MINE + 3] = 0
    labels = make_labels(Policy(learner.net(BOARDS)), Stage(method="backup", labels=1), 1, 1000)
    targets, weights = labels.cube[:, :, MINE + 1].astype(float).T
    assert np.average(targets, weights=weights) > 0.05


def test_a_net_learns_its_efficiencies_and_where_its_labels_are_noisy():
    rng, stage = RNG(0), Stage(method="backup", labels=1)
    learner = Learner(Shape(hidden=(16,), features=False, outlook=True), rng)
    boards = to_boards([OPENING] * 64)
    boards[32:, [24, 25]] = 1
    cube = np.ones((64, 2, 8), np.float16)
    cube[:, 0] = 0.3
    for _ in range(500):
        wins = 0.5 + rng.laplace(0, np.repeat([0.005, 0.05], 32))
        chances = np.column_stack([wins, 0 * wins, 0 * wins, 1 - wins, 0 * wins, 0 * wins]).astype(np.float32)
        learner.step(Labels(boards, chances, cube), 0.01, stage, 0)
    calm, noisy = learner.net(boards).plain_auxiliary_outputs(boards[[0, -1]])
    assert calm[MINE] == pytest.approx(0.3, abs=0.02)
    assert np.exp(noisy[LOG_ERROR]) == pytest.approx(0.1, rel=0.4)
    assert np.exp(calm[LOG_ERROR]) < 0.04


def test_a_label_below_zero_does_not_drive_the_units_beyond_what_16_bits_hold_well():
    learner = Learner(Shape(hidden=(16, 16), features=False), RNG(0))
    chances = np.tile(np.float32([0.51, 0, 0, 0.5, 0, -0.01]), (8, 1))
    for _ in range(400):
        learner.step(
            Labels(to_boards([OPENING] * 8), chances, np.zeros((8, 2, 8))), 0.01, Stage(method="td", labels=1), 0
        )
    assert max(each.max() for each in learner.net(to_boards([OPENING])).ranges[1:]) < 30


def test_a_run_goes_on_from_given_nets_and_resumes_without_them(tmp_path):
    shape, fast = {"hidden": [256, 48, 32], "features": False}, shipped_net("fast")
    stage = {"method": "backup", "labels": 500, "round": 500, "batch": 256, "window": 1000, "rate": [1e-5, 0]}
    recipe = Recipe(version=2, strong=shape | {"outlook": True}, fast=shape, stages=[stage | {"styled_starts": 0.5}])
    with ThreadPoolExecutor(1) as executor:
        [done] = TrainingRun(recipe, tmp_path, None, {"strong": fast, "fast": fast}).train(executor, 1e9)
    written = load_net(tmp_path / "strong.npz")
    assert (written.shape, TrainingRun(recipe, tmp_path, None).labels_made) == ("208-256-48-32-14", done.labels)
    assert np.abs(written.plain_chances(BOARDS) - fast.plain_chances(BOARDS)).mean() < 0.002
