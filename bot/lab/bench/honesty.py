"""Checks whether the standard errors that a search reports match its real errors, as measured by long rollouts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from bot.lab.bench.cases import Case, play_choice
from engine.search.verdicts import CubeVerdict, PlayVerdict

_ROUNDING = 1e-4
"""The precision to which the reference equities in a file are rounded."""


class Miss(NamedTuple):
    """How far one equity gap that the search reported is from the reference rollout's."""

    errors: float
    """The difference between the two gaps, in standard errors of that difference."""
    labels_share: float
    """The share of the difference's variance that comes from the reference. Near 1, it is too noisy to tell anything.
    """


@dataclass(frozen=True, slots=True)
class Honesty:
    """The shares of a search's gaps that lie within two, and beyond four, standard errors of the reference's."""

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
    """Compares a search's gaps with the reference's. The list is empty unless the reference has standard errors."""
    if not case.standard_errors:
        return []
    gaps = _play_gaps(case, verdict) if isinstance(verdict, PlayVerdict) else [_cube_gap(case, verdict)]
    misses = []
    for distance, reported, of_labels in gaps:
        error = math.hypot(reported, of_labels, _ROUNDING)
        misses.append(Miss(round(distance / error, 2), round((of_labels / error) ** 2, 2)))
    return misses


def _play_gaps(case: Case, verdict: PlayVerdict) -> Iterator[tuple[float, float, float]]:
    """Compares the gap from the search's best play to each other play, where the reference rolled out both.

    It yields the difference between the gaps, the search's standard error and the reference's.
    """
    best, errors = play_choice(verdict.best.play.result), case.standard_errors
    for other in verdict.candidates[1:]:
        choice = play_choice(other.play.result)
        if best in errors and choice in errors:
            distance = verdict.best.equity - other.equity - (case.losses[choice] - case.losses[best])
            yield distance, other.error, math.hypot(errors[best], errors[choice])


def _cube_gap(case: Case, verdict: CubeVerdict) -> tuple[float, float, float]:
    """Compares the gap of the closer of the two cube decisions, which is the one that the verdict's error refers to."""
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
