import json
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

from bot.config.load import load_toml
from bot.lab.bench.cases import read_cases
from bot.lab.training import mean_loss
from engine.errors import InputError
from engine.evaluate.net import DATA, load_net, shipped_net
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.packing import PackedNet
from engine.rules.ids import position_id, read_position_id
from engine.rules.plays import legal_plays
from engine.search.policy import Policy, shipped_policy
from engine.train.decisions import roll_out_game
from engine.train.labels import make_labels
from engine.train.recipe import Recipe, Stage
from engine.train.run import CHECKPOINT, TrainingRun
from engine.train.starts import rare_position

POINTS = POINTS_WON[:6]


def recipe(labels=200_000, hidden=32):
    stage = {"method": "td", "labels": labels, "plays": "fast", "strong_uses": 0, "fast_uses": 1, "batch": 512}
    shape = {"hidden": [hidden], "features": True}
    return Recipe(strong=shape, fast=shape, stages=[stage | {"round": 10_000, "window": 30_000, "rate": [0.01, 0.002]}])


def train(run, rounds=None, threads=1):
    with ThreadPoolExecutor(threads) as executor:
        return list(islice(run.train(executor, checkpoint_seconds=0 if rounds else 1e9), rounds))


@pytest.fixture(scope="module")
def decisions():
    return read_cases(DATA / "every-play-800.jsonl", first=300)


def test_a_net_learns_from_nothing_and_carries_on_after_an_interruption(tmp_path, decisions):
    first = train(TrainingRun(recipe(), tmp_path, None), rounds=1)
    untrained = mean_loss(load_net(tmp_path / "fast.npz"), decisions)
    resumed = TrainingRun(recipe(), tmp_path, None)
    assert resumed.labels_made == first[-1].labels
    assert 200_000 <= train(resumed)[-1].labels < 212_000
    net = load_net(tmp_path / "fast.npz")
    assert mean_loss(net, decisions) < min(untrained / 2, 0.05)
    assert net.about["recipe"]["stages"][0]["method"] == "td"
    assert train(TrainingRun(recipe(), tmp_path, None)) == []


def test_only_a_better_net_replaces_the_best_one_but_the_newest_is_kept_too(tmp_path):
    losses = iter([1, 1, 0.5, 2])
    first, second = train(TrainingRun(recipe(), tmp_path, lambda net: next(losses)), rounds=2)
    assert load_net(tmp_path / "fast.npz").about["labels"] == first.labels
    for name in ("strong", "newest/strong", "newest/fast"):
        assert load_net(tmp_path / f"{name}.npz").about["labels"] == second.labels > first.labels


@pytest.mark.parametrize("name", ["further", "large"])
def test_the_recipes_that_go_on_from_the_shipped_nets_have_their_shapes(name):
    shipped = load_toml(DATA / f"{name}.toml", Recipe)
    assert (shipped.strong.hidden, shipped.fast.hidden) == (shipped_net("strong").hidden, shipped_net("fast").hidden)


def test_a_run_resumed_with_a_harder_validation_set_still_writes_better_nets(tmp_path):
    [first] = train(TrainingRun(recipe(), tmp_path, lambda net: 1), rounds=1)
    train(TrainingRun(recipe(), tmp_path, lambda net: 2 + 1 / net.about["labels"]), rounds=1)
    assert load_net(tmp_path / "fast.npz").about["labels"] > first.labels


def test_a_checkpoint_that_does_not_fit_is_refused_and_kept(tmp_path):
    train(TrainingRun(recipe(1), tmp_path, None))
    saved = (tmp_path / CHECKPOINT).read_bytes()
    with pytest.raises(InputError, match="other shapes"):
        TrainingRun(recipe(hidden=16), tmp_path, None)
    assert (tmp_path / CHECKPOINT).read_bytes() == saved
    (tmp_path / CHECKPOINT).write_bytes(saved[:5000])
    with pytest.raises(InputError, match="damaged"):
        TrainingRun(recipe(), tmp_path, None)


@pytest.mark.parametrize(
    ("method", "count"), [("td", 4000), ("backup", 1000), ("rollout-each", 200), ("rollout-best", 150)]
)
def test_every_method_labels_the_side_on_roll(method, count):
    labels = make_labels(shipped_policy(), Stage(method=method, labels=1, trials=2, depth=2, rare_starts=0), 1, count)
    values = PackedNet(shipped_net("strong")).chances(labels.boards) @ POINTS
    assert len(labels.boards) >= count
    np.testing.assert_allclose(labels.chances.sum(axis=1), 1, atol=1e-4)
    assert np.abs(labels.chances @ POINTS - values).mean() < (0.25 if method == "td" else 0.05)


def test_a_weak_nets_backups_are_closer_to_the_strong_net_than_it_is():
    labels = make_labels(Policy(shipped_net("fast")), Stage(method="backup", labels=1, trace=0.3), 1, 4000)
    strong, fast = (PackedNet(shipped_net(name)).chances(labels.boards) @ POINTS for name in ("strong", "fast"))
    assert np.abs(labels.chances @ POINTS - strong).mean() < np.abs(fast - strong).mean()


def test_rare_starts_are_legal_and_include_back_games_and_late_hits():
    rng = random.Random(0)
    positions = [rare_position(rng) for _ in range(400)]
    assert not any(position.is_over for position in positions)
    assert sum(sum(count > 1 for count in position.mine[19:25]) >= 2 for position in positions) > 20
    assert sum(position.mine[0] > 0 and position.mine[25] > 0 for position in positions) > 10


def test_validation_lines_hold_every_legal_play():

    lines = roll_out_game(Policy(shipped_net("fast")), seed=3)
    assert lines
    for case in map(json.loads, lines):
        plays = legal_plays(read_position_id(case["position"]), case["dice"])
        assert {*case["rolled_out"], *case["estimated"]} == {position_id(play.result.flipped()) for play in plays}
