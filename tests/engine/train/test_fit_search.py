"""The tools for new nets: references of close decisions, the fit of the search's constants, and the comparison."""

import json
from dataclasses import replace

import numpy as np
import pytest

from engine.evaluate.net import shipped_net
from engine.search.estimator import STRATIFIED
from engine.search.policy import shipped_policy
from engine.train.close_calls import roll_out_close_calls
from engine.train.compare import gains
from engine.train.fit_search import Comparison, comparisons_of, fit

NOISE = 0.02 * np.array([1, 1, 1, 1.6, 2, 2.5, 2.4, 2])
SHARES = 0.2 * np.arange(1, 9) ** -1.0


def made_up(number, rng):
    """A comparison whose bias follows `SHARES`, with a correlation of 0.7 between neighbouring segments."""
    walk = [rng.normal()]
    for _ in range(7):
        walk.append(0.7 * walk[-1] + 0.714 * rng.normal())
    variances = NOISE**2 * STRATIFIED / 20_000
    means = walk * SHARES * NOISE + rng.normal(0, np.sqrt(variances))
    return Comparison(number, number % 2 == 1, True, np.zeros(5), 0.01, 0.01, NOISE**2, means, variances)


def test_the_fit_finds_the_constants_that_made_its_data():
    rng = np.random.default_rng(0)
    fitted = fit([made_up(number, rng) for number in range(300)])
    assert fitted.noise_by_segment == pytest.approx(NOISE / 0.02, rel=0.01)
    for prior in (fitted.siblings, fitted.values):
        assert prior.by_segment == pytest.approx(SHARES, rel=0.2)
        assert prior.correlation == pytest.approx(0.7, abs=0.07)


def test_a_close_plays_gap_is_its_look_ahead_plus_the_residuals_that_its_line_lists():
    line = next(
        line
        for seed in range(1, 5)
        for line in map(json.loads, roll_out_close_calls(shipped_policy(), seed, trials=2))
        if "rolled_out" in line
    )
    gap, _ = comparisons_of(shipped_policy(), 0, line)
    first, second = (line["rolled_out"][name] for name in line["comparisons"][0]["of"])
    assert first - second == pytest.approx(gap.values[-1] + gap.means.sum(), abs=3e-4)


def test_a_weaker_net_loses_to_the_shipped_one_and_that_one_ties_with_itself():
    weaker = replace(shipped_policy(), strong=shipped_net("players/hidden-10"))
    rows = np.array([row for group in gains([weaker, shipped_policy()], 800).values() for row in group])
    assert rows[:, 0].mean() < -0.003
    assert not rows[:, 1].any()
