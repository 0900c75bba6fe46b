"""A mean with its standard error."""

import statistics
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    standard_error: float | None
    """The standard error of the mean, or None for a single sample."""

    @classmethod
    def of(cls, samples: Iterable[float]) -> Self:
        values = list(samples)
        error = statistics.stdev(values) / len(values) ** 0.5 if len(values) > 1 else None
        return cls(statistics.fmean(values), error)

    def __format__(self, spec: str) -> str:
        error = "" if self.standard_error is None else f" ± {self.standard_error:{spec.lstrip('+')}}"
        return f"{self.mean:{spec}}{error}"


def ratio_of(above: Collection[float], below: Collection[float]) -> Estimate | None:
    """Estimates the ratio of the means of paired samples. It returns None if all of `below` are zero."""
    if not any(below):
        return None
    scale = statistics.fmean(below)
    ratio = statistics.fmean(above) / scale
    misses = (float(top - ratio * bottom) / scale for top, bottom in zip(above, below, strict=True))
    return Estimate(ratio, Estimate.of(misses).standard_error)


def margin_95(estimate: Estimate, samples: int) -> float:
    """Returns half the width of the estimate's 95% confidence interval, by Student's t.

    The quantile comes from a series expansion, which is good from about five samples.
    """
    z, freedom = statistics.NormalDist().inv_cdf(0.975), samples - 1
    quantile = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return quantile * (estimate.standard_error or 0.0)
