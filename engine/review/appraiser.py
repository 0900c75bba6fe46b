"""Valuing the choices of one decision, as deeply as a suspected error deserves."""

import math
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.evaluate.met import MatchEquityTable, shipped_met
from engine.evaluate.outlook import DOUBT
from engine.evaluate.payoffs import Payoffs, limits, payoffs_for
from engine.rules.stakes import Situation
from engine.search.nodes import Nodes, judge, look_ahead
from engine.search.policy import Policy, shipped_policy
from engine.search.rollout import Batch, run_batch

_BLOCK = 36
"""Trials that have every throw once at each step."""
_TIMED_BLOCK = 6
"""Trials between looks at the clock."""
_USUAL_DEPTH, _TIMED_DEPTH = 4, 8
_TIMED_DEPTH_SECONDS = 0.3
"""With less time than this, more trials help more than longer ones."""


class ReviewCancelledError(Exception):
    """The caller asked for the review to stop."""


@dataclass(frozen=True)
class Appraiser:
    policy: Policy = field(default_factory=shipped_policy)
    met: MatchEquityTable = field(default_factory=shipped_met)
    seconds: float | None = None
    """CPU time for each suspected error. 0 asks the net alone. None does a fixed, repeatable amount of work."""
    is_cancelled: Callable[[], bool] = bool
    """Asked many times a second, on the thread that works. Once it is true, ReviewCancelledError is raised."""

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 <= self.seconds < math.inf:
            raise InputError(f"the time must be 0 or more seconds, not {self.seconds}")

    @property
    def searches(self) -> bool:
        return self.seconds != 0

    @property
    def depth(self) -> int:
        """Rolls in a trial."""
        return _TIMED_DEPTH if (self.seconds or 0) >= _TIMED_DEPTH_SECONDS else _USUAL_DEPTH

    def judge(self, situation: Situation, nodes: Nodes) -> Payoffs:
        """Value the nodes by the net alone. The payoffs are for looking further."""
        self._check()
        payoffs = payoffs_for(situation, self.met, cubeless=False)
        judge(self.policy, payoffs, nodes)
        return payoffs

    def look_ahead(self, payoffs: Payoffs, nodes: Nodes, chosen: list[int], rolls: int) -> None:
        for index in chosen:
            self._check()
            look_ahead(self.policy, payoffs, nodes, index, rolls)

    def blocks(self) -> Iterator[range]:
        """The numbers of the trials that a suspected error may have. Time is counted from the first."""
        end = time.thread_time() + (self.seconds or 0)
        size = _BLOCK if self.seconds is None else _TIMED_BLOCK
        for first in count(0, size):
            yield range(first, first + size)
            if time.thread_time() >= end:
                return

    def trials(self, payoffs: Payoffs, nodes: Nodes, numbers: range, seed: int) -> NDArray[np.float32]:
        """A row for each trial, and a column for each node."""
        self._check()
        columns = tuple(range(len(nodes)))
        batch = Batch(0, columns, nodes.tobytes(), payoffs.tobytes(), seed, numbers, self.depth, True)
        return run_batch(self.policy, batch, math.inf).values

    def _check(self) -> None:
        if self.is_cancelled():
            raise ReviewCancelledError


def seed_of(nodes: Nodes) -> int:
    """The same decision always gets the same dice."""
    return zlib.crc32(nodes["board"].tobytes())


def doubt_of(node: np.void) -> float:
    """The error to be expected of the net's equity there."""
    return math.exp(node["outlook"][DOUBT])


def possible(payoffs: Payoffs, nodes: Nodes, value: float) -> float:
    """The nearest value that the rules allow in nodes that share a cube. The noise of trials can stray past it."""
    level, side, owner = (int(nodes[name][0]) for name in ("level", "side", "owner"))
    lowest, highest = limits(payoffs, level, side, owner, np.asarray(nodes["chances"].any(axis=0)))
    return min(max(value, lowest), highest)
