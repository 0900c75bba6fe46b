"""A mean with its standard error."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    standard_error: float | None
    """None for a single sample."""

    @classmethod
    def of(cls, samples: Iterable[float]) -> Self:
        values = list(samples)
        error = statistics.stdev(values) / len(values) ** 0.5 if len(values) > 1 else None
        return cls(statistics.fmean(values), error)

    def __format__(self, spec: str) -> str:
        error = "" if self.standard_error is None else f" ± {self.standard_error:{spec.lstrip('+')}}"
        return f"{self.mean:{spec}}{error}"
