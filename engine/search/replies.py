"""Chooses the opponent's replies to a candidate by look-ahead, once, so that every trial can use them.

A reply is the play of one of the 21 rolls that can come next.

Trials converge on the verdict of the policy that plays them, and most of that policy's bias comes from its very first
play. In 150 close pairs of plays, choosing by one roll of look-ahead from a long shortlist moved the gap by 0.0050 at
the first reply, by 0.0017 at the second, and by 0.0012 at the next two together (root mean squares). There are only 21
first replies, so they can be chosen with far more care than the plays inside a trial.

How much care is taken is the *trial level*, which `SearchSettings.trial_level` describes.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.cubeful import PASS, TAKE
from engine.evaluate.payoffs import Payoffs
from engine.jit import inlined, kernel, routine
from engine.memory import Address, Record, address
from engine.search import lookahead
from engine.search.bookkeeping import STEP_SECONDS, Ledger
from engine.search.lookahead import (
    DEEPER_CHANCES,
    LOOK_AHEAD_ROLLS,
    MOST_RIVALS,
    NODE,
    NODE_BYTES,
    RIVALS_SCRATCH,
    Nodes,
    best_by_one_roll,
    cube_scale,
    node_at,
    sign,
)
from engine.search.player import ROLL_CHANCE, Nets, is_cut_off, player_at, player_for, turned
from engine.search.settings import SearchSettings
from engine.simd import F32x8, load, splat, store

ROLLS = len(ROLL_CHANCE)
STEPS_BY_TRIAL_LEVEL = (0, 40, 700, 1900, 1900)
"""The cost, at each trial level, of choosing the plays of the 21 rolls that can follow one candidate.

The unit is the time that the net alone takes to choose 21 plays, and a higher trial level chooses with more look-ahead.
"""
HIGHEST_USUAL_TRIAL_LEVEL = 3
"""The highest trial level that a search takes unless it is asked for another."""
_SHARE_OF_TIME = (0.0, 0.5, 0.45, 0.15)
"""For each trial level, the largest share of the search's time that choosing the replies may take."""
_WORTH_TWO_ROLLS = 0.02
"""A play of a trial's first roll that one roll of look-ahead puts further than this behind the best does not get a
second roll of look-ahead.
"""


@dataclass(frozen=True, slots=True)
class Replies:
    """The work item that chooses the plays, called replies, of some of the 21 rolls that can follow each of several
    candidates.
    """

    number: int
    candidates: tuple[int, ...]
    nodes: bytes
    payoffs: bytes
    rolls: range
    trial_level: int

    def run(self, policy: object, seconds: float) -> "RepliesResult":
        """Choose the plays for as many of the rolls as fit into `seconds`.

        Unless it is cut off, that is at least one.
        """
        assert isinstance(policy, Nets)
        return _choose_replies(policy, self, seconds)


@dataclass(frozen=True, slots=True)
class RepliesResult:
    number: int
    trial_level: int
    replies: Nodes
    """The position and value after each chosen play, with a row for each roll that was finished and a column for each
    candidate.
    """
    seconds: float


class ReplyPlanner:
    """Decides which trial level a search can afford and for which candidates, and hands out the work of choosing their
    replies.

    Level 1 is cheap and rules some candidates out, so it always comes before a higher one. `depth` is the planned
    number of rolls in a trial.
    """

    def __init__(self, settings: SearchSettings, depth: int) -> None:
        self.reached = 0
        """The highest trial level whose replies have all been chosen."""
        self.is_busy = False
        """Whether replies are being chosen. No trial is handed out until they all are."""
        self._is_fixed = settings.trial_level is not None or settings.max_trials is not None
        usual = 1 if self._is_fixed or depth <= LOOK_AHEAD_ROLLS + 1 else HIGHEST_USUAL_TRIAL_LEVEL
        self._wanted = usual if settings.trial_level is None else settings.trial_level
        self._under_way = 0
        self._candidates: tuple[int, ...] = ()
        self._ledger = Ledger(ROLLS)  # It counts the 21 first rolls in place of trials.
        self._steps, self._seconds = 1.0, STEP_SECONDS

    def plan(self, contenders: Sequence[int], budget: float) -> None:
        """Begin the next trial level, if one is wanted and fits into a search of `budget` seconds.

        The contenders are the candidates that need more work, the most promising first.
        """
        if self.reached >= min(self._wanted, 2):
            return
        for trial_level in range(self._wanted, 1, -1) if self.reached else [1]:
            count = len(contenders)
            if not self._is_fixed:
                count = int(min(_SHARE_OF_TIME[trial_level] * budget / self._seconds_each(trial_level), count))
            if count >= min(len(contenders), 2 if trial_level < HIGHEST_USUAL_TRIAL_LEVEL else 4):
                self._under_way, self._candidates = trial_level, tuple(sorted(contenders[:count]))
                self._ledger, self.is_busy = Ledger(ROLLS), True
                return

    def next_work(self, nodes: Nodes, payoffs: Payoffs, seconds: float) -> Replies | None:
        """Return a work item of about this many seconds, or None if all the rolls have been handed out."""
        each_roll = self._seconds_each(self._under_way) * len(self._candidates) / ROLLS
        handed_out = self._ledger.hand_out(round(min(max(seconds / each_roll, 1), ROLLS)), self._candidates)
        if handed_out is None:
            return None
        (number, rolls), chosen = handed_out, nodes[list(self._candidates)]
        return Replies(number, self._candidates, chosen.tobytes(), payoffs.tobytes(), rolls, self._under_way)

    def awaits(self, work: Replies | RepliesResult) -> bool:
        """Whether this work item or result belongs to the trial level that is under way."""
        return self.is_busy and work.trial_level == self._under_way

    def give_up(self, work: Replies) -> None:
        if self.awaits(work):
            self._ledger.give_up(work.number)

    def take_back(self, result: RepliesResult) -> tuple[list[int], Nodes] | None:
        """Take in an awaited result. After the last one, return the candidates and their replies to all 21 rolls."""
        self._steps += STEPS_BY_TRIAL_LEVEL[result.trial_level] * result.replies.size / ROLLS
        self._seconds += result.seconds
        for candidates, replies in self._ledger.take_back(result.number, result.replies):
            self.reached, self.is_busy = self._under_way, False
            return list(candidates), replies
        return None

    def _seconds_each(self, trial_level: int) -> float:
        """Estimate the time that it takes to choose all 21 replies to one candidate."""
        return STEPS_BY_TRIAL_LEVEL[trial_level] * self._seconds / self._steps


def can_choose_replies(policy: object) -> bool:
    """Whether this base player can have the first play of its trials chosen by look-ahead.

    Only a pair of our own nets can.

    A weaker base player must make every play of its trials itself, or they would not measure that player.
    """
    return isinstance(policy, Nets) and policy.fast is not None and not (policy.noise or policy.is_random)


def _choose_replies(policy: Nets, work: Replies, seconds: float) -> RepliesResult:
    started, player = time.monotonic(), player_for(policy).address
    nodes, payoffs = np.frombuffer(work.nodes, NODE), np.frombuffer(work.payoffs, np.int8)
    replies, done = np.zeros((len(work.rolls), len(nodes)), NODE), 0
    where, out = (player, address(payoffs), address(nodes), len(nodes)), address(replies)
    for roll in work.rolls:
        if not _reply_to_roll(*where, roll, work.trial_level, out + replies.strides[0] * done):
            break
        done += 1
        if (time.monotonic() - started) * (done + 1) / done > seconds:
            break
    return RepliesResult(work.number, work.trial_level, replies[:done], max(time.monotonic() - started, 1e-6))


def is_played_on(nodes: Nodes) -> NDArray[np.bool_]:
    """Mark the nodes (positions being searched) whose next play matters, because their value is not exact and their
    game does not end in a pass.
    """
    return np.asarray(~nodes["is_known"] & (nodes["action"] != PASS))


def with_replies(nodes: Nodes, replies: Nodes) -> Nodes:
    """Return copies of the nodes (positions being searched), each valued by the mean over the plays chosen for its 21
    rolls. The cube action before the first roll is kept.
    """
    valued = nodes.copy()
    valued["value"] = ROLL_CHANCE @ replies["value"] / ROLL_CHANCE.sum(dtype=np.float64)
    theirs: NDArray[np.float32] = np.einsum("r,rnc->nc", ROLL_CHANCE, replies["deeper_chances"])
    valued["deeper_chances"] = theirs[:, [3, 4, 5, 0, 1, 2, 6, 7]]
    valued["replies"] = replies["play"].T + 1
    valued["actions"] = (replies["action"] | replies["action"] << 2).T
    valued["rolls"] = 1 + replies["rolls"].max()
    return np.where(is_played_on(nodes), valued, nodes)


@routine
def _with_careful_replies(player: Record, payoffs: Address, start: Address) -> None:
    """Revalue a node (a position being searched) that has had two rolls of look-ahead, now choosing the play of each of
    its 21 rolls by one roll of look-ahead.
    """
    node, rivals = node_at(start), player.scratch + RIVALS_SCRATCH + MOST_RIVALS * NODE_BYTES
    if node.is_known or node.action == PASS:
        return
    value, chances = 0.0, splat(F32x8, 0.0)
    for roll in range(21):
        best, _ = _replies_by_one_roll(player, payoffs, start, roll, rivals)
        value += ROLL_CHANCE[roll] * node_at(best).value
        chances += turned(load(F32x8, best + DEEPER_CHANCES)) * ROLL_CHANCE[roll]
    node.value = value
    store(start + DEEPER_CHANCES, chances)


@inlined
def _replies_by_one_roll(
    player: Record, payoffs: Address, start: Address, roll: int, rivals: Address
) -> tuple[int, int]:
    node = node_at(start)
    is_taken = node.action == TAKE
    level, owner = node.level + is_taken, 1 - node.side if is_taken else node.owner + 0
    return best_by_one_roll(player, payoffs, start, roll, level, node.side + 0, owner, rivals, True)


@kernel
def _reply_to_roll(
    player_address: Address, payoffs: Address, nodes: Address, count: int, roll: int, trial_level: int, out: Address
) -> bool:
    """For each node (a position being searched), write the node that follows the best play of this roll.

    It returns False if it was cut off.
    """
    player = player_at(player_address)
    rivals = player.scratch + RIVALS_SCRATCH
    for index in range(count):
        start = nodes + NODE_BYTES * index
        if node_at(start).is_known or node_at(start).action == PASS:
            continue
        best, listed = _replies_by_one_roll(player, payoffs, start, roll, rivals)
        if trial_level >= 2:
            forwards = sign(node_at(start).side + 0)
            least = forwards * node_at(best).value - _WORTH_TWO_ROLLS * cube_scale(payoffs, node_at(best).level + 0)
            highest = -np.inf
            for rival in range(rivals, rivals + NODE_BYTES * listed, NODE_BYTES):
                if forwards * node_at(rival).value < least:
                    continue
                if not lookahead.look_ahead_at(player_address, payoffs, rival, 2):
                    return False
                if trial_level >= 3:
                    _with_careful_replies(player, payoffs, rival)
                if not forwards * node_at(rival).value <= highest:
                    best, highest = rival, forwards * node_at(rival).value
        if is_cut_off(player):
            return False
        lookahead.copy_node(best, out + NODE_BYTES * index)
    return True
