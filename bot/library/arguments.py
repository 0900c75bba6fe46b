"""Checks of what a program passes to the library. Each raises InputError, and names the argument."""

from numbers import Real
from typing import Any, TypeVar

import numpy as np

from engine.errors import InputError

T = TypeVar("T")

MAX_SECONDS = 86_400.0


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Check a whole number against its range, and return it as a plain int. It may be one of numpy's integers."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{name} must be a whole number, not {value!r:.40}")
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,}, not {value!s:.40}")
    return int(value)


def duration(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= MAX_SECONDS:
        raise InputError(f"{name} must be a number from 0 to {MAX_SECONDS:,.0f}, not {value!r:.40}")
    return float(value)


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value
