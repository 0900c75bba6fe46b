"""A contest whose trials grow longer as it goes, and whose errors include what no trial has reached.

What a prior misses is the sum of the mean residuals of all later stretches of the game. Each of those means is taken
as unknown, about as large as a set share of that stretch's noise, and like its neighbours. Trials of any depth then
tell of the stretches that they cover, and hint at the rest. A position may be far worse than usual for the net, so
several scales are weighed by how well they fit.

docs/estimator.md has the formulas. `python -m engine.train.fit_search` fits the constants.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.net import DATA
from engine.search.contest import PRIOR_TRIALS, Contest, Gap
from engine.search.trials import STRETCH_ENDS

Numbers = NDArray[np.float64]

_EARLY = 3
"""The first three segments are two rolls long."""
STRATIFIED = np.array([0.8, 0.95, 1, 1, 1, 1, 1, 1])
"""The share of each segment's variance that is left when the dice are stratified."""
SCALES = np.array([0.25, 0.5, 1, 2, 4, 8])
"""The possible sizes of the net's bias in a position, as multiples of its usual size."""
_SQUARED_SCALES = SCALES**2
_SEGMENTS = np.arange(len(STRETCH_ENDS))
_SEGMENTS_APART = np.abs(_SEGMENTS[:, None] - _SEGMENTS)
_COVERED = np.tri(len(STRETCH_ENDS))
"""Row k marks the segments that a trial covers if it ends with segment k."""
_TRIALS_WORTH_A_PRIOR = 20
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class NetErrors:
    """The fitted factors that turn the net's expected error into predictions for one kind of decision, before any
    trial.
    """

    error_by_rolls: list[float]
    """A candidate's standard error after 0 to 3 rolls of look-ahead, as a multiple of the net's expected error."""
    noise_by_residuals: float
    noise_by_expected_error: float
    """These two factors predict the noise in two rolls of a trial, from look-ahead's residuals and from the expected
    error.
    """


@dataclass(frozen=True)
class BiasPrior:
    """The prior distribution of the segments' mean residuals, which are what look-ahead has missed."""

    by_segment: list[float]
    """The standard deviation of each segment's mean, as a share of that segment's noise in one trial."""
    after_three_rolls: float
    """The share for the first segment when look-ahead has covered three rolls, so that the segment holds only the
    fourth.
    """
    correlation: float
    """The correlation between the means of neighbouring segments."""
    scale_chances: list[float]
    """The probability of each of `SCALES`."""

    def covariance(self, known_rolls: int) -> Numbers:
        """Return the covariance of the segments' means at scale 1, in units of their noise."""
        shares = np.array([self.after_three_rolls if known_rolls > 2 else self.by_segment[0], *self.by_segment[1:]])
        return np.asarray(shares[:, None] * shares * self.correlation**_SEGMENTS_APART)


@dataclass(frozen=True)
class Constants:
    """The estimator's fitted constants, as engine/data/estimator.json holds them."""

    noise_by_segment: list[float]
    """Each segment's standard deviation in one trial, relative to that of two early rolls."""
    plays: NetErrors
    cube: NetErrors
    siblings: BiasPrior
    """The prior for the gap between two plays of one roll, which share much of the net's bias."""
    values: BiasPrior
    """The prior for a value on its own, and for the gaps in a cube decision."""
    version: int = 1

    @classmethod
    def load(cls, path: Path) -> "Constants":
        fields = json.loads(path.read_text())
        fields |= {name: NetErrors(**fields[name]) for name in ("plays", "cube")}
        return cls(**fields | {name: BiasPrior(**fields[name]) for name in ("siblings", "values")})

    def noise_shape(self, known_rolls: int) -> Numbers:
        """Return `noise_by_segment` for trials whose first `known_rolls` rolls are covered by look-ahead."""
        first = self.noise_by_segment[0] * math.sqrt((STRETCH_ENDS[0] - known_rolls) / 2)
        return np.array([first, *self.noise_by_segment[1:]])


CONSTANTS = Constants.load(DATA / "estimator.json")


@cache
def _model(are_siblings: bool, known_rolls: int) -> tuple[Numbers, Numbers, Numbers]:
    """Return the segments' relative noise, the prior covariance of their means, and the probabilities of the scales."""
    prior = CONSTANTS.siblings if are_siblings else CONSTANTS.values
    return CONSTANTS.noise_shape(known_rolls), prior.covariance(known_rolls), np.array(prior.scale_chances)


class _Belief(NamedTuple):
    """The posterior for one pair of candidates. Its `gap` is the correction to the gap that look-ahead found."""

    gap: Gap
    covariance: Numbers
    """The prior covariance of the segments' means, averaged over the scales by their posterior probabilities."""
    noise: Numbers
    """The variance of each segment in one trial."""


class DeepeningContest(Contest):
    """A contest whose trials grow longer as it goes, and whose standard errors include what no trial has reached.

    What look-ahead misses is the sum of the mean residuals of all later segments of the game. Each of those means is
    taken as unknown, about as large as a set share of that segment's noise, and correlated with its neighbours. Trials
    of any depth then measure the segments that they cover, and hint at the rest. A position may be far worse than usual
    for the net, so several scales of bias are weighted by how well they fit.

    `spreads` holds, for each pair of candidates, the standard deviation expected of two rolls. Its last row and column
    compare a candidate with an exact value. `errors` is zero, except for candidates that will get no trials because
    look-ahead left them behind.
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
        self._are_siblings, self._known_rolls = are_siblings, known_rolls
        self._counts, self._totals, self._total_squares = np.zeros((3, *spreads.shape, len(STRETCH_ENDS)))
        self._beliefs: dict[tuple[int, int], _Belief] = {}

    def add(self, candidates: Sequence[int], values: NDArray[np.floating]) -> None:
        """Count some trials. `values` holds their residuals by trial, candidate and segment, as far as they went."""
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
        """Return the trial depth that would leave this gap with the least posterior variance.

        `affordable` says how many trials of each depth there is time for.
        """
        belief = self._belief(first, second)
        weights = np.sqrt((self._counts[first, second] + affordable[:, None] * _COVERED) / belief.noise)
        seen = belief.covariance * weights[:, :, None] * weights[:, None, :] + np.eye(len(STRETCH_ENDS))
        with_total = weights * belief.covariance.sum(axis=1)
        learnt = (with_total * np.linalg.solve(seen, with_total[:, :, None])[:, :, 0]).sum(axis=1)
        return int(STRETCH_ENDS[learnt.argmax()])

    def _belief(self, first: int, second: int) -> _Belief:
        """Return the posterior correction to the gap between two candidates, the lower index less the higher."""
        pair = min(first, second), max(first, second)
        if pair not in self._beliefs:
            shape, covariance, chances = _model(self._are_siblings and pair[1] != self._exact, self._known_rolls)
            counts = self._counts[pair]
            means = self._totals[pair] / np.maximum(counts, 1)
            noise = pooled_noise(self._expected[pair], shape, counts, self._total_squares[pair] - counts * means**2)
            covariance = covariance * np.sqrt(noise[:, None] * noise)
            self._beliefs[pair] = _inferred(covariance, chances, noise * STRATIFIED, counts, means)
        return self._beliefs[pair]


def pooled_noise(expected: float, shape: Numbers, counts: Numbers, scatters: Numbers) -> Numbers:
    """Estimate each segment's variance in one trial.

    The expected noise and the early segments give a common estimate, which matters most for segments that have few
    trials of their own. `scatters` are the sums of squared deviations from the segments' means.
    """
    freedom, scatters = np.maximum(counts - 1, 0), np.maximum(scatters, 0)
    level = (PRIOR_TRIALS * expected**2 + (scatters / shape**2)[:_EARLY].sum()) / (
        PRIOR_TRIALS + freedom[:_EARLY].sum()
    )
    return np.asarray((PRIOR_TRIALS * level * shape**2 + scatters) / (PRIOR_TRIALS + freedom) + _LEAST_NOISE**2)


def _inferred(covariance: Numbers, scale_chances: Numbers, noise: Numbers, counts: Numbers, means: Numbers) -> _Belief:
    """Compute the posterior by Bayes's rule for normal errors, at each scale, and mix the results.

    One eigendecomposition serves all the scales.
    """
    if not counts[0]:
        square = float(scale_chances @ _SQUARED_SCALES)
        return _Belief(Gap(0.0, math.sqrt(square * covariance.sum())), square * covariance, noise)
    weights = np.sqrt(counts / noise)
    strengths, axes = np.linalg.eigh(covariance * weights[:, None] * weights)
    seen, with_total = (weights * means) @ axes, (weights * covariance.sum(axis=1)) @ axes
    shrink = 1 / (1 + _SQUARED_SCALES[:, None] * strengths)
    fits = (np.log(shrink).sum(axis=1) - shrink @ seen**2) / 2
    chances = scale_chances * np.exp(fits - fits.max())
    chances /= chances.sum()
    totals = _SQUARED_SCALES * (shrink @ (seen * with_total))
    variances = _SQUARED_SCALES * (covariance.sum() - _SQUARED_SCALES * (shrink @ with_total**2))
    mean = float(chances @ totals)
    error = math.sqrt(max(chances @ (variances + (totals - mean) ** 2), 0.0))
    return _Belief(Gap(mean, error), float(chances @ _SQUARED_SCALES) * covariance, noise)
