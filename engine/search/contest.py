"""A contest between candidates whose values are known only through paired, noisy trials. It knows no backgammon."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.search.verdicts import Pruned

PRIOR_TRIALS = 6
"""The expected standard deviation of a trial counts as this many trials, so that a few trials that happen to agree do
not look like certainty.
"""
_PRIOR_TAIL = 3
"""The priors' errors are taken to follow Student's t distribution, with this many degrees of freedom."""
_SHARE_OF_SECOND_LOOKS = 1 / 8
PRECISE = 0.001
"""A candidate that must be kept needs no more work once the standard error of its gap is below this."""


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

    def prune(self, caution: float = 1.0) -> None:
        """Prune the candidates that are unlikely to beat the leader by enough to matter.

        `margin_factor` multiplies the margin of error that the confidence asks for.
        """
        for index in self.alive:
            if index != self.leader and (reason := self._reason_to_prune(index, caution)):
                self.pruned[index] = reason

    def look_again(self, caution: float) -> None:
        """Bring back the pruned candidates that this wider margin of error would not have pruned.

        While the leader has closer rivals, those that come back get only a small share of the trials.
        """
        most_trials = self.trials(self.leader) * _SHARE_OF_SECOND_LOOKS if len(self.alive) > 1 else math.inf
        for index in self.pruned.keys() - self._ruled_out:
            is_due = self._shared[index, self.leader] < most_trials
            if not self._reason_to_prune(index, caution if is_due else 1.0):
                del self.pruned[index]
        self._choose_leader()

    def is_decided(self, first: int, second: int, caution: float = 1.0) -> bool:
        """Whether it is clear which of two candidates is better, or that the difference does not matter."""
        gap = self.gap(first, second)
        return caution * self._margin(first, second, gap) - abs(gap.mean) <= self._indifference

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
        """Return the weight, from 0 to 1, that a candidate's own trials have against its prior."""
        trials, error = self.trials(index), self._errors[index]
        return 1 / (1 + self._spread**2 / 2 / trials / error**2) if trials and error else 0.0

    def _choose_leader(self) -> None:
        self.leader = max(self.alive, key=lambda index: self.gap(index, self.leader).mean)

    def _reason_to_prune(self, index: int, caution: float) -> Pruned | None:
        gap = self.gap(index, self.leader)
        if index in self.kept and gap.error > PRECISE:
            return None
        at_best = gap.mean + caution * self._margin(index, self.leader, gap)
        return None if at_best > self._indifference else "worse" if at_best < 0 else "close"

    def _margin(self, first: int, second: int, gap: Gap) -> float:
        """Return the margin of error of a gap.

        The gap is tested after every batch, which gives chance more tries, so the margin widens a little each time that
        the number of trials doubles.
        """
        doublings = math.log2(1 + self._shared[first, second] / 32)
        return gap.error * math.sqrt(self._bound**2 + 2 * math.log1p(doublings))
