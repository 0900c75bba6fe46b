"""Estimates the gaps between a search's candidates, with standard errors, and prunes those that cannot be best.

`Contest` weighs trials of one fixed depth against a prior. `DeepeningContest` combines trials of any depth, and is the
usual one. docs/estimator.md has the formulas.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.search.priors import SCALES, Numbers, prior_for
from engine.search.trials import SEGMENT_ENDS
from engine.search.verdicts import Pruned

PRIOR_TRIALS = 6
"""The expected standard deviation of a trial counts as this many trials, so that a few trials that happen to agree do
not look like certainty.
"""
_PRIOR_TAIL = 3
"""The errors of the candidates' values before any trial are taken to follow Student's t distribution, with this many
degrees of freedom.
"""
_SHARE_OF_SECOND_LOOKS = 1 / 8
PRECISE = 0.001
"""A candidate whose value is wanted however bad it is needs no more work once the standard error of its gap to the
leader is below this.
"""


class Gap(NamedTuple):
    """The estimated difference between the values of two candidates, with its standard error."""

    mean: float
    error: float


class Contest:
    """Finds the best of several candidates from paired, noisy trials, and prunes those that cannot be best.

    Each candidate starts from a prior value with a standard error, and its trials gain weight as their mean becomes
    precise. With an infinite prior error only the trials count. `spread` is the expected standard deviation of the
    difference between two candidates in one trial. The class knows nothing of backgammon.
    """

    def __init__(
        self, priors: Sequence[float], errors: Sequence[float], spread: float, confidence: float, indifference: float
    ) -> None:
        size = len(priors)
        self.pruned: dict[int, Pruned] = {}
        self.kept: frozenset[int] = frozenset()
        """The candidates whose values are wanted however bad they are. They are not pruned until their values are
        precise.
        """
        self._ruled_out: set[int] = set()
        self._priors, self._errors = list(priors), list(errors)
        self._spread, self._indifference = spread, indifference
        # The best candidate can be lost to any of its rivals, so they share the risk.
        self._bound = NormalDist().inv_cdf(1 - (1 - confidence) / max(size - 1, 2))
        self._shared = np.zeros((size, size))
        self._differences = np.zeros((size, size))
        self._squares = np.zeros((size, size))
        self._sums = np.zeros(size)
        self.leader = max(range(size), key=self._priors.__getitem__)

    @property
    def alive(self) -> list[int]:
        return [index for index in range(len(self._priors)) if index not in self.pruned]

    def trials(self, index: int) -> int:
        return int(self._shared[index, index])

    def add(self, candidates: Sequence[int], values: NDArray[np.floating]) -> None:
        """Count some trials. `values` has a row for each trial, and a column for each of these candidates."""
        kept, values = list(candidates), values.astype(np.float64)
        pairs, differences = np.ix_(kept, kept), values[:, :, None] - values[:, None, :]
        self._shared[pairs] += len(values)
        self._differences[pairs] += differences.sum(axis=0)
        self._squares[pairs] += (differences * differences).sum(axis=0)
        self._sums[kept] += values.sum(axis=0)
        self._choose_leader()

    def drop(self, candidates: Sequence[int]) -> None:
        """Rule some candidates out for good, before any trial, for reasons of the caller's own."""
        if not candidates:
            return
        self._ruled_out.update(candidates)
        self.pruned.update(dict.fromkeys(candidates, "worse"))
        self.leader = max(self.alive, key=self._priors.__getitem__)

    def prune(self, margin_factor: float = 1.0) -> None:
        """Prune the candidates that are unlikely to beat the leader by enough to matter.

        `margin_factor` multiplies the margin of error that the confidence asks for.
        """
        for index in self.alive:
            if index != self.leader and (reason := self._reason_to_prune(index, margin_factor)):
                self.pruned[index] = reason

    def look_again(self, margin_factor: float) -> None:
        """Bring back the pruned candidates that this wider margin of error would not have pruned.

        While the leader has closer rivals, those that come back get only a small share of the trials.
        """
        most_trials = self.trials(self.leader) * _SHARE_OF_SECOND_LOOKS if len(self.alive) > 1 else math.inf
        for index in self.pruned.keys() - self._ruled_out:
            is_due = self._shared[index, self.leader] < most_trials
            if not self._reason_to_prune(index, margin_factor if is_due else 1.0):
                del self.pruned[index]
        self._choose_leader()

    def is_decided(self, first: int, second: int, margin_factor: float = 1.0) -> bool:
        """Whether it is clear which of two candidates is better, or that the difference does not matter."""
        gap = self.gap(first, second)
        return margin_factor * self._margin(first, second, gap) - abs(gap.mean) <= self._indifference

    def gap(self, first: int, second: int) -> Gap:
        """Estimate how much better the first candidate is than the second."""
        if first == second:
            return Gap(0.0, 0.0)
        prior = self._priors[first] - self._priors[second]
        prior_variance = self._errors[first] ** 2 + self._errors[second] ** 2
        trials = float(self._shared[first, second])
        if not trials or not prior_variance:
            return Gap(prior, math.sqrt(prior_variance))
        mean = float(self._differences[first, second]) / trials
        scatter = max(float(self._squares[first, second]) - trials * mean * mean, 0.0)
        variance = (scatter + PRIOR_TRIALS * self._spread**2) / (trials - 1 + PRIOR_TRIALS) / trials
        weight = 1 / (1 + variance / prior_variance)
        for _ in range(3):  # A prior is sometimes far out, so one that the trials contradict is trusted less.
            miss = (weight * (mean - prior)) ** 2 + weight * variance
            weight = 1 / (1 + variance * (_PRIOR_TAIL + 1) / (_PRIOR_TAIL * prior_variance + miss))
        return Gap(prior + weight * (mean - prior), math.sqrt(weight * variance))

    def value(self, index: int) -> float:
        """Estimate a candidate's value, as the leader's own estimate plus the candidate's gap to the leader."""
        leader, value = self.leader, self._priors[self.leader]
        if share := self.share_of_trials(leader):
            value += share * (float(self._sums[leader]) / self.trials(leader) - value)
        return value + self.gap(index, leader).mean

    def share_of_trials(self, index: int) -> float:
        """Return the weight, from 0 to 1, that a candidate's own trials have against its value before any trial."""
        trials, error = self.trials(index), self._errors[index]
        return 1 / (1 + self._spread**2 / 2 / trials / error**2) if trials and error else 0.0

    def _choose_leader(self) -> None:
        self.leader = max(self.alive, key=lambda index: self.gap(index, self.leader).mean)

    def _reason_to_prune(self, index: int, margin_factor: float) -> Pruned | None:
        gap = self.gap(index, self.leader)
        if index in self.kept and gap.error > PRECISE:
            return None
        at_best = gap.mean + margin_factor * self._margin(index, self.leader, gap)
        return None if at_best > self._indifference else "worse" if at_best < 0 else "close"

    def _margin(self, first: int, second: int, gap: Gap) -> float:
        """Return the margin of error of a gap.

        The gap is tested after every batch, which gives chance more tries, so the margin widens a little each time that
        the number of trials doubles.
        """
        doublings = math.log2(1 + self._shared[first, second] / 32)
        return gap.error * math.sqrt(self._bound**2 + 2 * math.log1p(doublings))


_EARLY = 3
"""The number of segments, or stretches of a trial's rolls, that are only two rolls long. They are the first ones."""
STRATIFIED = np.array([0.8, 0.95, 1, 1, 1, 1, 1, 1])
"""For each segment (a stretch of a trial's rolls), the share of its variance that is left when the dice are stratified,
which means that every 36 trials get each throw once.
"""
_SQUARED_SCALES = SCALES**2
_COVERED = np.tri(len(SEGMENT_ENDS))
"""Row k marks the segments (stretches of rolls) that a trial covers if it ends with segment k."""
_TRIALS_WORTH_A_PRIOR = 20
_LEAST_NOISE = 1e-5


class _Belief(NamedTuple):
    """What the trials so far say about the difference in value between two candidates.

    Its `gap` is the amount to add to the difference that look-ahead found, with the standard error of that amount.
    """

    gap: Gap
    covariance: Numbers
    """The covariance, before any trial, of the net's biases in the segments (stretches of a trial's rolls).

    It is averaged over `SCALES`, each weighted by its probability given the trials.
    """
    noise: Numbers
    """The variance that each segment (a stretch of rolls) adds to one trial."""


class DeepeningContest(Contest):
    """A comparison of candidates whose trials grow longer as it goes, and whose standard errors include what no trial
    has reached.

    A residual is the mean value after a position's 21 rolls, less the net's value before them, and a segment is a
    stretch of rolls. What look-ahead misses is the sum of the mean residuals of all later segments of the game. Each of
    those means is taken as unknown, about as large as a set share of that segment's noise, and correlated with its
    neighbours. Trials of any depth then measure the segments that they cover, and hint at the rest. A position may be
    far worse than usual for the net, so several scales of bias are weighted by how well they fit.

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
        self._counts, self._totals, self._total_squares = np.zeros((3, *spreads.shape, len(SEGMENT_ENDS)))
        self._beliefs: dict[tuple[int, int], _Belief] = {}

    def add(self, candidates: Sequence[int], values: NDArray[np.floating]) -> None:
        """Count some trials. `values` holds their corrections to the net's values, by trial, candidate and segment (a
        stretch of rolls), as far as the trials went.
        """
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
        """Return the trial depth that would leave the least uncertainty about the difference between these two
        candidates.

        `affordable` says how many trials of each depth there is time for.
        """
        belief = self._belief(first, second)
        weights = np.sqrt((self._counts[first, second] + affordable[:, None] * _COVERED) / belief.noise)
        seen = belief.covariance * weights[:, :, None] * weights[:, None, :] + np.eye(len(SEGMENT_ENDS))
        with_total = weights * belief.covariance.sum(axis=1)
        learnt = (with_total * np.linalg.solve(seen, with_total[:, :, None])[:, :, 0]).sum(axis=1)
        return int(SEGMENT_ENDS[learnt.argmax()])

    def _belief(self, first: int, second: int) -> _Belief:
        """Estimate from the trials so far how much must be added to look-ahead's difference between two candidates.

        The difference is the value of the candidate with the lower index less the value of the other, in whichever
        order they are given. The estimate is kept until both have had more trials.
        """
        pair = min(first, second), max(first, second)
        if pair not in self._beliefs:
            shape, covariance, chances = prior_for(self._are_siblings and pair[1] != self._exact, self._known_rolls)
            counts = self._counts[pair]
            means = self._totals[pair] / np.maximum(counts, 1)
            noise = pooled_noise(self._expected[pair], shape, counts, self._total_squares[pair] - counts * means**2)
            covariance = covariance * np.sqrt(noise[:, None] * noise)
            self._beliefs[pair] = _inferred(covariance, chances, noise * STRATIFIED, counts, means)
        return self._beliefs[pair]


def pooled_noise(expected: float, shape: Numbers, counts: Numbers, scatters: Numbers) -> Numbers:
    """Estimate the variance that each segment (a stretch of rolls) adds to one trial.

    The expected noise and the early segments give a common estimate, which matters most for segments that have few
    trials of their own. `scatters` are the sums of squared deviations from the segments' means.
    """
    freedom, scatters = np.maximum(counts - 1, 0), np.maximum(scatters, 0)
    common = (PRIOR_TRIALS * expected**2 + (scatters / shape**2)[:_EARLY].sum()) / (
        PRIOR_TRIALS + freedom[:_EARLY].sum()
    )
    return np.asarray((PRIOR_TRIALS * common * shape**2 + scatters) / (PRIOR_TRIALS + freedom) + _LEAST_NOISE**2)


def _inferred(covariance: Numbers, scale_chances: Numbers, noise: Numbers, counts: Numbers, means: Numbers) -> _Belief:
    """Estimate what look-ahead has missed, from the trials' mean in each segment (a stretch of rolls).

    Bayes's rule for normal errors is applied for each size of bias in `SCALES`, and the results are weighted by their
    probabilities.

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
