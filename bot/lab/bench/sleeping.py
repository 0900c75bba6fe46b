"""Work that sleeps instead of computing, so that few cores can stand in for many."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.search.lookahead import LOOK_AHEAD_ROLLS, NODE
from engine.search.replies import ROLLS, STEPS_BY_TRIAL_LEVEL, Replies, RepliesResult
from engine.search.search import LookAhead, LookAheadResult
from engine.search.trials import SEGMENT_ENDS, TRIAL, Batch, BatchResult
from engine.search.verdicts import CubeVerdict, Searched

_STEP_SECONDS = 0.0002
"""The time to answer all 21 rolls on one core of a recent server. Two rolls of look-ahead are 22 such steps."""
_GAME_ROLLS = 44
_LOOK_AHEAD_CHANGE, _TRIAL_NOISE = 0.01, 0.025
"""The typical standard deviations of the made-up results.

The first is for the change that look-ahead makes to a play's equity, and the second for two rolls of a trial.
"""


def sleep_work(policy: object, work: LookAhead | Replies | Batch, seconds: float) -> object:
    """Fakes a real search's work item: it sleeps for about what the work costs, and makes up typical results."""
    if isinstance(work, LookAhead):
        nodes, looked_at = work.search.nodes.copy(), list(work.contenders)
        noise = np.random.default_rng(len(nodes)).normal(0, _LOOK_AHEAD_CHANGE, (len(looked_at), 22))
        nodes["value"][looked_at] += noise[:, 0]
        nodes["residuals"][looked_at], nodes["rolls"][looked_at] = noise[:, 1:], LOOK_AHEAD_ROLLS
        time.sleep(cost := 22 * _STEP_SECONDS * len(looked_at))
        return LookAheadResult(nodes, cost)
    if isinstance(work, Replies):
        replies = np.tile(np.frombuffer(work.nodes, NODE), (len(work.rolls), 1))
        replies["rolls"], replies["deeper_chances"][..., :6] = min(work.trial_level, 2), (0.5, 0, 0, 0.5, 0, 0)
        time.sleep(cost := _STEP_SECONDS * STEPS_BY_TRIAL_LEVEL[work.trial_level] * replies.size / ROLLS)
        return RepliesResult(work.number, work.trial_level, replies, cost)
    each = _STEP_SECONDS * max(min(work.depth, _GAME_ROLLS) - LOOK_AHEAD_ROLLS, 1) * len(work.candidates)
    ends = np.zeros((min(len(work.trial_numbers), max(int(seconds / each), 1)), len(work.candidates)), TRIAL)
    noise = np.random.default_rng(work.number).normal(0, _TRIAL_NOISE, ends["segments"].shape)
    ends["segments"] = noise * (np.arange(len(SEGMENT_ENDS)) <= SEGMENT_ENDS.searchsorted(work.depth))
    ends["chances"][..., [0, 3]] = 0.5
    time.sleep(cost := each * len(ends))
    return BatchResult(work.number, ends, cost, work.depth)


@dataclass(frozen=True, slots=True)
class Nap:
    """A work item of a `SleepingSearch`, and also its result."""

    trials: int
    trial_seconds: float

    @property
    def seconds(self) -> float:
        return self.trials * self.trial_seconds

    def run(self, policy: object, seconds: float) -> "Nap":
        nap = replace(self, trials=min(self.trials, max(int(seconds / self.trial_seconds), 0)))
        time.sleep(nap.seconds)
        return nap


class SleepingSearch:
    """A fake search that never settles, so it uses all the time and all the workers. It does not look ahead."""

    def __init__(self, trial_seconds: float) -> None:
        self.is_settled = False
        self.is_close = False
        self.is_sound = True
        self.to_look_ahead = 0
        self.trials = 0
        self.batches = 0
        self._trial_seconds = trial_seconds

    @property
    def searched(self) -> Searched:
        return "trials" if self.trials else "net"

    def given(self, cpu_seconds: float) -> Any:
        """Returns this search. It is the function that `RolloutThinker.think` calls to make its search."""
        return self

    def expect_only(self, seconds: float) -> None:
        """Does nothing, since this search does not depend on its budget."""

    def next_work(self, seconds: float) -> Nap:
        self.batches += 1
        return Nap(max(round(seconds / self._trial_seconds), 1), self._trial_seconds)

    def absorb(self, result: Nap) -> None:
        self.trials += result.trials

    def give_up(self, work: Nap) -> None:
        """Does nothing, since a lost batch need not be repeated."""

    def verdict(self) -> CubeVerdict:
        return CubeVerdict(False, True, False, False, 0, 0, 0, 1, 0, self.trials, (0.5, 0, 0, 0.5, 0, 0))
