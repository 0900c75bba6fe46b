"""The types that the benchmarks share for any engine's answers. A peer is another engine that we compare with."""

from collections.abc import Callable
from typing import NamedTuple

from bot.lab.bench.cases import Choice
from engine.rules.stakes import Situation


class TimedChoice(NamedTuple):
    choice: Choice
    cpu_seconds: float


Chooser = Callable[[Situation], TimedChoice]


class TimedCount(NamedTuple):
    """A count of things that were done, and the CPU time that they took."""

    done: float
    cpu_seconds: float


class PeerError(Exception):
    """Another engine is absent or has failed. The benchmark says so and goes on without it."""
