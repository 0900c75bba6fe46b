"""A batch of trials: the unit of work that any thread or worker can run."""

import math
import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from engine.memory import address
from engine.search.lookahead import NODE
from engine.search.player import Nets, player_for
from engine.search.trials import TRIAL, run_trials

_SECONDS_BETWEEN_CHECKS = 0.002
"""Seconds between checks of the deadline."""


@dataclass(frozen=True, slots=True)
class Batch:
    """The work item that runs a range of numbered trials for each of several candidates, on any thread or worker."""

    number: int
    candidates: tuple[int, ...]
    nodes: bytes
    """The bytes of the candidates' nodes."""
    payoffs: bytes
    seed: int
    trial_numbers: range
    depth: int
    luck: bool
    most_doubt: float = math.inf
    """Past its depth, a trial goes on until the net's expected error is no more than this."""
    careful_rolls: int = 0
    """For this many rolls, a trial's plays are chosen by one roll of look-ahead."""

    def run(self, policy: "RunsTrials", seconds: float) -> "BatchResult":
        return policy.run_trials(self, seconds)


@dataclass(frozen=True, slots=True)
class BatchResult:
    number: int
    ends: NDArray[np.void]
    """What each trial found, as a `TRIAL`, with a row for each finished trial and a column for each candidate."""
    seconds: float
    depth: int

    @property
    def values(self) -> NDArray[np.float32]:
        return self.ends["value"]

    @property
    def trials(self) -> int:
        return self.values.size


class RunsTrials(Protocol):
    def run_trials(self, batch: Batch, seconds: float) -> BatchResult:
        """Run the batch's first trials, as many as fit into `seconds`. Unless it is cut off, that is at least one."""


def run_batch(policy: Nets, batch: Batch, seconds: float) -> BatchResult:
    """Run as many of the batch's trials as fit into `seconds`. Unless the player is cut off, that is at least one."""
    player = player_for(policy)
    started = time.monotonic()
    nodes, payoffs = np.frombuffer(batch.nodes, NODE), np.frombuffer(batch.payoffs, np.int8)
    where = player.address, address(payoffs), address(nodes), len(nodes)
    ends = np.empty((len(batch.trial_numbers), len(nodes)), TRIAL)
    out, done, count, spent = address(ends), 0, 1, 0.0
    while count > 0:
        first = batch.trial_numbers[done]
        how = batch.depth, math.log(batch.most_doubt), batch.luck, batch.careful_rolls
        finished = run_trials(*where, batch.seed, first, count, *how, out + ends.strides[0] * done)
        done, spent = done + finished, max(time.monotonic() - started, 1e-6)
        if finished < count:
            break
        affordable = min((seconds - spent) * done / spent, max(_SECONDS_BETWEEN_CHECKS * done / spent, 1))
        count = int(min(affordable, len(ends) - done, 4 * done))
    return BatchResult(batch.number, ends[:done], spent, batch.depth)
