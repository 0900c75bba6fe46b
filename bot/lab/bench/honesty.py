"""Checks whether the standard errors that a search reports match its real errors, as measured by long rollouts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from bot.lab.bench.cases import Case, play_choice
from engine.search.verdicts import CubeVerdict, PlayVerdict

_ROUNDING = 1e-4
"""The precision to which the equities in a file of graded decisions are rounded."""


class Miss(NamedTuple):
    """How far a search was from a long rollout in its estimate of the equity difference between two choices."""

    errors: float
    """The search's estimate of an equity difference minus the long rollout's, in combined standard errors."""
    labels_share: float
    """The long rollout's share of the combined variance of its own estimate and the search's.

    Near 1, the rollout is too noisy to tell anything about the search.
    """


@dataclass(frozen=True, slots=True)
class Honesty:
    """How often a search's estimates lie within two, and beyond four, standard errors of a long rollout's.

    Each estimate is of the equity difference between two choices, which is called a gap.
    """

    gaps: int
    within_two: float
    beyond_four: float
    labels_share: float

    @classmethod
    def of(cls, misses: Sequence[Miss]) -> "Honesty":
        sizes = [abs(miss.errors) for miss in misses]
        within, beyond = fmean(size <= 2 for size in sizes), fmean(size > 4 for size in sizes)
        return cls(len(misses), within, beyond, fmean(miss.labels_share for miss in misses))


def misses_of(case: Case, verdict: PlayVerdict | CubeVerdict) -> list[Miss]:
    """Compares the equity differences between choices that a search found with those of the rollout that graded them.

    The list is empty unless the graded decision has the rollout's standard errors.
    """
    if not case.standard_errors:
        return []
    gaps = _play_gaps(case, verdict) if isinstance(verdict, PlayVerdict) else [_cube_gap(case, verdict)]
    misses = []
    for distance, reported, of_labels in gaps:
        error = math.hypot(reported, of_labels, _ROUNDING)
        misses.append(Miss(round(distance / error, 2), round((of_labels / error) ** 2, 2)))
    return misses


def _play_gaps(case: Case, verdict: PlayVerdict) -> Iterator[tuple[float, float, float]]:
    """Compares the lead of the search's best play over each other play with a long rollout's, if that covered both.

    It yields the search's lead minus the rollout's, the search's standard error and the rollout's.
    """
    best, errors = play_choice(verdict.best.play.result), case.standard_errors
    for other in verdict.candidates[1:]:
        choice = play_choice(other.play.result)
        if best in errors and choice in errors:
            distance = verdict.best.equity - other.equity - (case.losses[choice] - case.losses[best])
            yield distance, other.error, math.hypot(errors[best], errors[choice])


def _cube_gap(case: Case, verdict: CubeVerdict) -> tuple[float, float, float]:
    """Compares the search's equity margin in a cube decision with a long rollout's.

    Of the doubler's decision and the taker's it uses the closer, to which the verdict's standard error refers. It
    returns how far the search was off, the search's standard error and the rollout's.
    """
    take_or_pass = case.losses["double, take"] - case.losses["double, pass"]
    doubled_or_not = case.losses["double, take"] - case.losses["no double, take"]
    double_take = verdict.double_pass + take_or_pass
    no_double = min(double_take, verdict.double_pass) + doubled_or_not
    off_take, off_no_double = verdict.double_take - double_take, verdict.no_double - no_double
    doubled = min(verdict.double_take, verdict.double_pass)
    if abs(verdict.double_take - verdict.double_pass) < abs(verdict.no_double - doubled):
        return off_take, verdict.error, case.standard_errors["double_take"]
    if verdict.take:
        return off_no_double - off_take, verdict.error, case.standard_errors["difference"]
    return off_no_double, verdict.error, case.standard_errors["no_double"]
