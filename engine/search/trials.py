"""The trials of a rollout, and the batches in which they are run.

A position's residual is the mean value after its 21 rolls, less the net's value before them. A trial's final value less
the luck of its rolls is exactly its first value plus its residuals, and that is how a trial with variance reduction is
computed. Look-ahead takes the mean of the first two residuals exactly, so trials need to sample only the later ones.

All values are those of side 0, the player whose decision is being searched, in the units of `engine.evaluate.payoffs`.
"""

import math
import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.cubeful import PASS, ROLL, TAKE, best_action, double_take, equity, no_double
from engine.evaluate.payoffs import can_double, payoff_at
from engine.jit import kernel, routine
from engine.memory import Address, Record, address, record_viewer
from engine.search.choosing import choose, for_stakes, make_play, prepare, reply_to_all
from engine.search.lookahead import (
    DEEPER_CHANCES,
    LOOK_AHEAD_ROLLS,
    NODE,
    NODE_BYTES,
    RIVALS_SCRATCH,
    TRIAL_SCRATCH,
    backed_up,
    best_by_one_roll,
    chances_of,
    is_known,
    log_error_of,
    mean_chances,
    node_at,
    sign,
    static_value,
)
from engine.search.player import (
    REPLY_BYTES,
    Nets,
    copy_reply,
    is_cut_off,
    mixed,
    player_at,
    player_for,
    stratified_roll,
    turned,
)
from engine.simd import F32x8, F32x16, load, splat, store

LONGEST_TRIAL = 2000
SEGMENT_ENDS = np.array([4, 6, 8, 12, 18, 28, 44, LONGEST_TRIAL])
"""A trial also sums its corrections to the net's values by segments, which are stretches of rolls that end after these
numbers of rolls. The numbers are even so that both sides get as many rolls.
"""
TRIAL = np.dtype([("chances", "f4", 7), ("value", "f4"), ("segments", "f4", len(SEGMENT_ENDS))])
"""What one trial found. The cubeless chances are for the side on roll where the trial began.

If the trial ended in a pass, they rest on the net's estimate at that point.
"""
_trial_at, _TRIAL_BYTES = record_viewer(TRIAL), TRIAL.itemsize


@routine
def _trial(
    player: Record,
    payoffs: Address,
    start: Address,
    seed: int,
    number: int,
    depth: int,
    most_log_error: float,
    luck: bool,
    careful_rolls: int,
    out: Address,
) -> bool:
    """Play trial `number` from the node (a position being rolled out) at `start`, and write a `TRIAL` at `out`.

    It returns False if it was cut off.
    """
    node, found, segment = node_at(start), _trial_at(out), 0
    store(out, splat(F32x16, 0.0))
    side, level, owner, holds = node.side + 0, node.level + 0, node.owner + 0, node.holds != 0
    now, replies = player.scratch + TRIAL_SCRATCH, player.scratch + TRIAL_SCRATCH + REPLY_BYTES
    copy_reply(start, now)
    player.seed = mixed(seed, -1 - number)
    known_rolls = node.rolls + 0 if node.rolls >= LOOK_AHEAD_ROLLS else 0
    value = node.value if known_rolls else sign(side) * static_value(payoffs, level, side, owner, holds, now)
    chances, roll, is_passed = load(F32x8, start + DEEPER_CHANCES) if known_rolls else chances_of(now), 0, False
    # This trial samples the third roll itself, so the estimate that stood in for that roll is taken back.
    value, found.segments[0] = value - node.borrowed, -node.borrowed
    for step in range(LONGEST_TRIAL):
        may_stop = step >= depth and (step - depth) % 2 == 0 and log_error_of(now) <= most_log_error
        if may_stop or is_known(player, payoffs, level, owner, now):
            break
        if is_cut_off(player):
            return False
        segment += step == SEGMENT_ENDS[segment]
        action, adjusts = ROLL, luck and step >= known_rolls
        if step < min(known_rolls, LOOK_AHEAD_ROLLS):
            action = node.action if step == 0 else node.actions[roll] >> 2 * (node.action == TAKE) & 3
        elif adjusts:
            reply_to_all(player, now, for_stakes(payoffs, level, side, owner), replies)
            action, after = backed_up(payoffs, level, side, owner, not holds, replies)
            residual = sign(side) * (after - static_value(payoffs, level, side, owner, holds, now))
            value += residual
            found.segments[segment] += residual
            change = mean_chances(replies) - chances_of(now)
            chances += change if side == node.side else turned(change)
        elif not holds and can_double(payoffs, level, side, owner):
            held, taken = no_double(payoffs, level, side, owner, now), double_take(payoffs, level, side, now)
            action, _ = best_action(payoffs, level, side, held, taken)
        if action == PASS:
            is_passed = True
            break
        roll = stratified_roll(seed, number, step)
        aim, reply = for_stakes(payoffs, level, side, owner), replies + REPLY_BYTES * roll
        if action == TAKE:
            level, owner = level + 1, 1 - side
        if step == 0 and node.replies[roll]:
            make_play(player, now, roll, node.replies[roll] - 1, reply)
        elif not adjusts:
            prepare(player, now)
            choose(player, now, roll, aim, reply)
        if 0 < step < careful_rolls:
            rivals = player.scratch + RIVALS_SCRATCH
            better, _ = best_by_one_roll(player, payoffs, now, roll, level, side, owner, rivals, False)
            if step >= LOOK_AHEAD_ROLLS:  # After the first two rolls, the value so far assumes the net's own play.
                gain = sign(1 - side) * (
                    equity(payoffs, level, 1 - side, owner, better) - equity(payoffs, level, 1 - side, owner, reply)
                )
                value += gain
                found.segments[segment] += gain
                change = chances_of(better) - chances_of(reply)
                chances += turned(change) if side == node.side else change
            reply = better
        copy_reply(reply, now)
        side, holds = 1 - side, False
    if not luck:
        last = (
            payoff_at(payoffs, level, side).cash if is_passed else static_value(payoffs, level, side, owner, holds, now)
        )
        value, chances = sign(side) * last, chances_of(now) if side == node.side else turned(chances_of(now))
    store(out, chances)
    found.value = value
    return True


@kernel
def run_trials(
    player_address: Address,
    payoffs: Address,
    nodes: Address,
    count: int,
    seed: int,
    first: int,
    trials: int,
    depth: int,
    most_log_error: float,
    luck: bool,
    careful_rolls: int,
    out: Address,
) -> int:
    """Write a `TRIAL` for each trial and each node (a position being rolled out), and return the number of trials
    finished.

    The dice depend only on the seed and the trial's number.
    """
    player = player_at(player_address)
    for trial in range(trials):
        for index in range(count):
            node, end = nodes + NODE_BYTES * index, out + _TRIAL_BYTES * (trial * count + index)
            if not _trial(player, payoffs, node, seed, first + trial, depth, most_log_error, luck, careful_rolls, end):
                return trial
    return trials


_SECONDS_BETWEEN_CHECKS = 0.002
"""Seconds between checks of the deadline."""


@dataclass(frozen=True, slots=True)
class Batch:
    """The work item that runs a range of numbered trials for each of several candidates, on any thread or worker."""

    number: int
    candidates: tuple[int, ...]
    nodes: bytes
    """The candidates' positions with their cubes and values, as the bytes of an array of `NODE`."""
    payoffs: bytes
    seed: int
    trial_numbers: range
    depth: int
    luck: bool
    most_expected_error: float = math.inf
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
        how = batch.depth, math.log(batch.most_expected_error), batch.luck, batch.careful_rolls
        finished = run_trials(*where, batch.seed, first, count, *how, out + ends.strides[0] * done)
        done, spent = done + finished, max(time.monotonic() - started, 1e-6)
        if finished < count:
            break
        affordable = min((seconds - spent) * done / spent, max(_SECONDS_BETWEEN_CHECKS * done / spent, 1))
        count = int(min(affordable, len(ends) - done, 4 * done))
    return BatchResult(batch.number, ends[:done], spent, batch.depth)
