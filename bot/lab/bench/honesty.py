"""Whether the standard errors that a search reports fit its distance from long rollouts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from bot.lab.bench.cases import Case, play_choice
from engine.search.verdicts import CubeVerdict, PlayVerdict

_ROUNDING = 1e-4
"""Of the labels."""


class Miss(NamedTuple):
    """Of one gap that the search reported."""

    errors: float
    """Its distance from the labels' gap, in standard errors of that distance."""
    labels_share: float
    """Of the variance. Near 1, the labels are too rough to tell anything."""


@dataclass(frozen=True, slots=True)
class Honesty:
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
    """None unless the labels have standard errors of their own."""
    if not case.standard_errors:
        return []
    gaps = _play_gaps(case, verdict) if isinstance(verdict, PlayVerdict) else [_cube_gap(case, verdict)]
    misses = []
    for distance, reported, of_labels in gaps:
        error = math.hypot(reported, of_labels, _ROUNDING)
        misses.append(Miss(round(distance / error, 2), round((of_labels / error) ** 2, 2)))
    return misses


def _play_gaps(case: Case, verdict: PlayVerdict) -> Iterator[tuple[float, float, float]]:
    """From the search's best play to each other one, where both were rolled out."""
    best, errors = play_choice(verdict.best.play.result), case.standard_errors
    for other in verdict.candidates[1:]:
        choice = play_choice(other.play.result)
        if best in errors and choice in errors:
            distance = verdict.best.equity - other.equity - (case.losses[choice] - case.losses[best])
            yield distance, other.error, math.hypot(errors[best], errors[choice])


def _cube_gap(case: Case, verdict: CubeVerdict) -> tuple[float, float, float]:
    """The closer of the two decisions, which is the one that the verdict's error is for."""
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
