"""What training aims at: the pairs of plays that it sees, the prices of errors, and the gradient of its loss."""

from functools import cache

import numpy as np
import pytest

from engine.evaluate.met import shipped_met
from engine.evaluate.net import shipped_net, softmax
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.packing import PackedNet
from engine.evaluate.payoffs import payoffs_for
from engine.rules.boards import to_boards
from engine.rules.position import OPENING
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.lookahead import play_nodes
from engine.search.policy import Policy, shipped_policy
from engine.train import pricing
from engine.train.cube_labels import states_of
from engine.train.labels import Labels, make_labels
from engine.train.loss import errors_and_slopes
from engine.train.recipe import Stage

RNG = np.random.default_rng
POINTS = POINTS_WON[:6]


@cache
def labels_by(method):
    return make_labels(shipped_policy(), Stage(method=method, labels=1, rare_starts=0), 3, 1500)


def as_labels(boards, net):
    """The net's own outputs, in the form of labels."""
    packed = PackedNet(net)
    cube = np.stack([packed.auxiliary_outputs(boards), np.ones((len(boards), 8))], axis=1)
    return Labels(boards, packed.chances(boards), cube.astype(np.float16))


def test_distilled_labels_are_the_strong_nets_own_chances():
    labels = labels_by("distil")
    assert np.array_equal(labels.chances, PackedNet(shipped_net("strong")).chances(labels.boards))
    assert (labels.boards[::2] != labels.boards[1::2]).any(axis=1).all()


def test_the_strong_net_picks_closer_rivals_than_the_fast_one():
    def median_gap(labels):
        equities = PackedNet(shipped_net("strong")).chances(labels.boards) @ POINTS
        gaps = equities[1::2] - equities[::2]
        return np.median(gaps[gaps > 0.001])

    stage = Stage(method="backup", labels=1, rare_starts=0)
    blind = Policy(shipped_net("strong"), shipped_net("players/hidden-10"), shortlist=8, margin=1)
    by_strong, by_fast = (
        make_labels(blind, stage.model_copy(update={"method": name}), 3, 3000) for name in ("backup", "distil")
    )
    assert median_gap(by_strong) < median_gap(by_fast)


@pytest.mark.parametrize(
    "stakes", [Stakes(), Stakes(jacoby=True), Stakes(cube=2, owner=Owner.MINE), Stakes(7, 2, 4), Stakes(1)]
)
def test_prices_predict_how_the_equity_with_the_cube_changes(stakes, monkeypatch):
    monkeypatch.setattr(pricing, "_real_states", cache(lambda: states_of([stakes])))
    boards = labels_by("backup").boards
    labels = as_labels(boards, shipped_net("strong"))
    equities, prices = pricing.priced(labels, 1, RNG(0))

    nodes = play_nodes(boards, stakes)
    nodes["side"] = 0
    shipped_policy().judge(payoffs_for(Situation(OPENING, stakes), shipped_met(), False), nodes)
    assert equities == pytest.approx(nodes["value"], abs=0.002)

    chances = labels.chances * RNG(1).uniform(0.95, 1.05, labels.chances.shape).astype(np.float32)
    cube = labels.cube + np.float16(0.03) * np.float16([[1, 1, 1, -1, -1, -1, 1, 0], [0] * 8])
    moved = Labels(boards, chances / chances.sum(axis=1, keepdims=True), cube)
    changes = np.hstack([moved.chances - labels.chances, moved.cube[:, 0] - labels.cube[:, 0]])
    real = pricing.priced(moved, 1, RNG(0))[0] - equities
    assert np.abs((prices * changes).sum(axis=1) - real).mean() < 0.15 * np.abs(real).mean()


def test_without_the_cube_the_prices_are_the_points_won():
    labels = as_labels(to_boards([OPENING] * 2), shipped_net("strong"))
    equities, prices = pricing.priced(labels, 0, RNG(0))
    assert equities == pytest.approx(labels.chances @ POINTS)
    assert prices[0] == pytest.approx([*(POINTS - equities[0]), *[0] * 8], abs=1e-6)


def test_the_slopes_are_the_gradient_of_the_loss():
    labels = as_labels(labels_by("backup").boards[:20], shipped_net("strong"))
    stage = Stage(method="backup", labels=1, pair_weight=15, value_weight=3, cubeful_share=1)
    wanted, possible = labels.cube[:, 0].astype(float), labels.chances > 0
    _, prices = pricing.priced(labels, 1, RNG(0))

    def loss(outputs):
        chances, off = softmax(outputs[:, :6], possible), outputs[:, 6:] - wanted
        errors = (prices * np.hstack([chances - labels.chances, off])).sum(axis=1)
        entropy = -(labels.chances * np.log(chances + 1e-30)).sum()
        squares = 15 * (errors[::2] - errors[1::2]) ** 2, 3 * errors**2, 0.5 * off[:, :7] ** 2
        return entropy + sum(each.sum() for each in squares) / 2

    outputs = np.hstack([np.log(labels.chances + 1e-9), wanted]) + RNG(1).normal(0, 0.004, (20, 14))
    _, slopes = errors_and_slopes(outputs.astype(np.float32), possible, labels, stage, RNG(0))
    for row, output in np.ndindex(20, 13):
        step = np.zeros_like(outputs)
        step[row, output] = 1e-5
        assert slopes[row, output] == pytest.approx((loss(outputs + step) - loss(outputs - step)) / 2e-5, abs=2e-4)


def test_with_a_close_gap_only_close_pairs_and_those_in_the_wrong_order_count():
    def slope(wins, believed, close_gap):
        chances = np.float32([[win, 0, 0, 1 - win, 0, 0] for win in (0.5, wins)])
        outputs = np.log(np.float32([[win, 1, 1, 1 - win, 1, 1] for win in (0.5, believed)]))
        labels = Labels(to_boards([OPENING] * 2), chances, np.zeros((2, 2, 8), np.float16))
        stage = Stage(method="distil", labels=1, pair_weight=100, close_gap=close_gap)
        return errors_and_slopes(outputs, chances > 0, labels, stage, RNG(0))[1][0, 0]

    assert slope(0.501, 0.503, 0.05) == pytest.approx(slope(0.501, 0.503, None), rel=0.02)
    assert abs(slope(0.7, 0.72, 0.05)) < 0.01 * abs(slope(0.7, 0.72, None))
    assert slope(0.7, 0.49, 0.05) == pytest.approx(slope(0.7, 0.49, None))
