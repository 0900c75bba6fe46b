"""A contest whose trials grow longer as it goes, and whose errors include what no trial has reached.

What a prior misses is the sum of the mean residuals of all later stretches of the game. Each of those means is taken
as unknown, about as large as a set share of that stretch's noise, and like its neighbours. Trials of any depth then
tell of the stretches that they cover, and hint at the rest. A position may be far worse than usual for the net, so
several scales are weighed by how well they fit.

The numbers were fitted by maximum likelihood to the trials behind three quarters of `engine/data/references.jsonl`: 407
close pairs of plays and 85 cube decisions, weighted by their noise, as their losses are. They are shares of the noise
that a search sees, so they carry over to other nets. In thousandths of equity, as root mean squares:

    Rolls                          1   2   3-4  5-6  7-8  9-12  13-18  19-28  all after 2
    correct a gap between plays   14  10     4    2    2     2      1      2           10
    add noise to its trial                  25   27   29    43     55     68          142
    correct a double and take     43  23    15    7    5     7      5      6           32
    add noise to its trial                  50   52   53    77     96    117          255

Later rolls go on in the direction of look-ahead's own change, by a fifth of it for the cube and less for plays. That is
a few percent of what the prior misses, and is left out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.search.contest import PRIOR_TRIALS, Contest, Gap
from engine.search.trials import STRETCH_ENDS

Numbers = NDArray[np.float64]

_NOISE = np.array([0.93, 1.0, 1.05, 1.6, 2.0, 2.5, 2.4, 2.0])
"""Of each stretch in one trial, over that of two early rolls."""
_EARLY = 3
"""Stretches of two rolls."""
_STRATIFIED = np.array([0.8, 0.95, 1, 1, 1, 1, 1, 1])
"""The share of their variance that stratified dice leave."""
_BETWEEN_SIBLINGS = np.array([0.16, 0.075, 0.035, 0.035, 0.016, 0.012, 0.012, 0.005])
_OF_A_VALUE = np.array([0.24, 0.11, 0.075, 0.07, 0.04, 0.04, 0.03, 0.01])
"""Each stretch's mean residual over its noise. Plays of one roll share much of the net's bias."""
_STRETCHES = np.arange(len(STRETCH_ENDS))
_LIKENESS = 0.7 ** np.abs(_STRETCHES[:, None] - _STRETCHES)
_SQUARED_SCALES = np.array([0.25, 0.5, 1, 2, 4, 8]) ** 2
_SCALE_CHANCES = np.array([0.02, 0.23, 0.5, 0.22, 0.028, 0.002])
_COVERED = np.tri(len(STRETCH_ENDS))
"""By a trial that ends with this row's stretch."""
_TRIALS_WORTH_A_PRIOR = 20
_LEAST_NOISE = 1e-5


class _Belief(NamedTuple):
    gap: Gap
    covariance: Numbers
    """Between the stretches' means before any trial, at the likeliest scale."""
    noise: Numbers
    """The variance of each stretch in one trial."""


class DeepeningContest(Contest):
    """`spreads` has, for each pair, the noise expected of two rolls. Its last row and column are for an exact value.

    `errors` are for candidates that will get no trials, and whose priors miss more than the stretches.
    """

    def __init__(
        self,
        priors: Sequence[float],
        errors: Sequence[float],
        spreads: Numbers,
        are_siblings: bool,
        known_rolls: int,
        confidence: float,
        indifference: float,
    ) -> None:
        super().__init__(priors, errors, 0.0, confidence, indifference)
        self._expected, self._exact = spreads, len(priors)
        self._shares = _BETWEEN_SIBLINGS if are_siblings else _OF_A_VALUE
        self._noise_shape = _NOISE.copy()
        self._noise_shape[0] *= math.sqrt((STRETCH_ENDS[0] - known_rolls) / 2)
        self._counts, self._totals, self._total_squares = np.zeros((3, *spreads.shape, len(STRETCH_ENDS)))
        self._beliefs: dict[tuple[int, int], _Belief] = {}

    def add(self, candidates: Sequence[int], values: NDArray[np.floating]) -> None:
        """By trial, candidate and stretch: the residuals, for as many stretches as the trials covered."""
        kept = [*candidates, self._exact]
        residuals = np.zeros((values.shape[2], len(kept), len(values)))
        residuals[:, :-1] = values.T
        sums, products = residuals.sum(axis=2).T, (residuals @ residuals.swapaxes(1, 2)).T
        squares = products.diagonal().T
        pairs = *np.ix_(kept, kept), slice(values.shape[2])
        self._counts[pairs] += len(values)
        self._totals[pairs] += sums[:, None] - sums
        self._total_squares[pairs] += squares[:, None] + squares - 2 * products
        self._shared = self._counts[:-1, :-1, 0]
        self._beliefs = {pair: belief for pair, belief in self._beliefs.items() if not set(pair) <= set(kept)}
        self._choose_leader()

    def gap(self, first: int, second: int) -> Gap:
        if first == second:
            return Gap(0.0, 0.0)
        prior = self._priors[first] - self._priors[second]
        if rough := max(self._errors[first], self._errors[second]):
            return Gap(prior, math.sqrt(2) * rough)
        mean, error = self._belief(first, second).gap
        return Gap(prior + (mean if first < second else -mean), error)

    def value(self, index: int) -> float:
        own = self._priors[self.leader] + self._belief(self.leader, self._exact).gap.mean
        return own + self.gap(index, self.leader).mean

    def share_of_trials(self, index: int) -> float:
        counts = self._counts[index, index]
        trials = float(counts.sum()) / max(int(np.count_nonzero(counts)), 1)
        return trials / (trials + _TRIALS_WORTH_A_PRIOR)

    def best_depth(self, first: int, second: int, affordable: Numbers) -> int:
        """The one that would leave this gap least in doubt, given how many trials of each depth can be had."""
        belief = self._belief(first, second)
        weights = np.sqrt((self._counts[first, second] + affordable[:, None] * _COVERED) / belief.noise)
        seen = belief.covariance * weights[:, :, None] * weights[:, None, :] + np.eye(len(STRETCH_ENDS))
        with_total = weights * belief.covariance.sum(axis=1)
        learnt = (with_total * np.linalg.solve(seen, with_total[:, :, None])[:, :, 0]).sum(axis=1)
        return int(STRETCH_ENDS[learnt.argmax()])

    def _belief(self, first: int, second: int) -> _Belief:
        """Of what the prior misses, for the lower index less the higher."""
        pair = min(first, second), max(first, second)
        if pair not in self._beliefs:
            shares = _OF_A_VALUE if pair[1] == self._exact else self._shares
            counts = self._counts[pair]
            means = self._totals[pair] / np.maximum(counts, 1)
            noise = _noise(
                self._expected[pair], self._noise_shape, counts, self._total_squares[pair] - counts * means**2
            )
            self._beliefs[pair] = _inferred(shares * np.sqrt(noise), noise * _STRATIFIED, counts, means)
        return self._beliefs[pair]


def _noise(expected: float, shape: Numbers, counts: Numbers, scatters: Numbers) -> Numbers:
    """The early stretches set the level for those that have few trials of their own."""
    freedom, scatters = np.maximum(counts - 1, 0), np.maximum(scatters, 0)
    level = (PRIOR_TRIALS * expected**2 + (scatters / shape**2)[:_EARLY].sum()) / (
        PRIOR_TRIALS + freedom[:_EARLY].sum()
    )
    return np.asarray((PRIOR_TRIALS * level * shape**2 + scatters) / (PRIOR_TRIALS + freedom) + _LEAST_NOISE**2)


def _inferred(sizes: Numbers, noise: Numbers, counts: Numbers, means: Numbers) -> _Belief:
    """Bayes's rule for normal errors, at each scale. One set of eigenvectors serves them all."""
    covariance = sizes[:, None] * sizes * _LIKENESS
    if not counts[0]:
        square = float(_SCALE_CHANCES @ _SQUARED_SCALES)
        return _Belief(Gap(0.0, math.sqrt(square * covariance.sum())), square * covariance, noise)
    weights = np.sqrt(counts / noise)
    strengths, axes = np.linalg.eigh(covariance * weights[:, None] * weights)
    seen, with_total = (weights * means) @ axes, (weights * covariance.sum(axis=1)) @ axes
    shrink = 1 / (1 + _SQUARED_SCALES[:, None] * strengths)
    fits = (np.log(shrink).sum(axis=1) - shrink @ seen**2) / 2
    chances = _SCALE_CHANCES * np.exp(fits - fits.max())
    chances /= chances.sum()
    totals = _SQUARED_SCALES * (shrink @ (seen * with_total))
    variances = _SQUARED_SCALES * (covariance.sum() - _SQUARED_SCALES * (shrink @ with_total**2))
    mean = float(chances @ totals)
    error = math.sqrt(max(chances @ (variances + (totals - mean) ** 2), 0.0))
    return _Belief(Gap(mean, error), float(chances @ _SQUARED_SCALES) * covariance, noise)
