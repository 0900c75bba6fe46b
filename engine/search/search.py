"""What searching for a play and for a cube action have in common.

A search does no I/O. It hands out work items and absorbs their results: first a look-ahead, then the choice of the play
of each roll that can follow a close candidate, and then batches of trials. Matches, analysis, reviews and reference
rollouts all use it, with different settings.
"""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.payoffs import Payoffs, limits
from engine.rules.ids import gnubg_id
from engine.rules.stakes import Situation
from engine.search.bookkeeping import ChanceTally, Costs, Ledger
from engine.search.decision import Decision, run_here
from engine.search.endings import FEW_PAIRS, MOST_PAIRS, pairs_to_solve
from engine.search.estimator import Contest, DeepeningContest, Gap
from engine.search.lookahead import LOOK_AHEAD_ROLLS, Nodes
from engine.search.policy import Evaluator
from engine.search.replies import (
    HIGHEST_USUAL_TRIAL_LEVEL,
    Replies,
    RepliesResult,
    ReplyPlanner,
    can_choose_replies,
    is_played_on,
    with_replies,
)
from engine.search.settings import SearchSettings
from engine.search.trials import LONGEST_TRIAL, SEGMENT_ENDS, Batch, BatchResult
from engine.search.verdicts import Chances, Searched

V = TypeVar("V")

log = logging.getLogger(__name__)

_LUCK_SPREAD = 9
"""Without variance reduction, the standard deviation of a trial is this many times larger."""
_MOST_TRIALS_IN_A_BATCH = 1 << 14
_WORTH_OVERTIME = 0.002
"""A decision may run past its target time only if choosing now is expected to lose more equity than this."""
_DEPTH_BY_SECONDS = ((0.3, 4), (2.5, 6), (10.0, 8), (40.0, 10), (math.inf, 12))
"""The trial depth for budgets of up to so many seconds. It is used when trials cannot deepen as the search goes on,
because there is no variance reduction or there was no look-ahead.
"""
_DEPTH_WITH_FIXED_TRIALS = 8
"""The depth of a fixed number of trials. It ignores the budget, which grows with the workers, so that the result does
not depend on them.
"""
_LOG_SECONDS, _MARGIN_FACTORS = (-2, -1, 0, 1, 2), (0.6, 1.0, 1.5, 2.0, 2.5)
"""The margin factor for each power of ten of the budget. It multiplies the margin of error that the confidence asks
for, so a longer budget must be surer before it prunes a candidate or stops.
"""
_TIME_IN_HAND = 0.04
"""With this many seconds, look-ahead is cheap enough to be given to candidates that are very unlikely to be best."""
_CAREFUL_ROLLS = 8
"""At the highest trial level, look-ahead chooses the plays of this many rolls of each trial."""


@dataclass(frozen=True, slots=True)
class LookAheadResult:
    nodes: Nodes
    seconds: float
    is_complete: bool = True
    """This is False if the look-ahead was cut off.

    The searched positions in `nodes` then hold the last values that it finished.
    """
    is_sound: bool = True


@dataclass(frozen=True, slots=True)
class LookAhead:
    """The work item that looks ahead.

    It holds a copy of the search, because the first roll of look-ahead decides which candidates get a second.
    """

    search: "Search[Any]"
    """A copy of the search, without its base player and its statistics of trials, which are large."""
    contenders: tuple[int, ...]

    def run(self, policy: Evaluator, seconds: float) -> LookAheadResult:
        """Look ahead from the candidates that need more work.

        This ignores `seconds`, and stops early only if the policy is cut off.
        """
        started, search = time.monotonic(), copy(self.search)
        is_complete = search.look_ahead_with(policy, self.contenders)
        return LookAheadResult(search.nodes, time.monotonic() - started, is_complete, search.is_sound)


class Search(ABC, Generic[V]):
    """Compares candidates, which are positions with their cubes, by valuing them with the net, then by look-ahead, and
    then by trials.

    It can give a verdict at any moment.
    """

    _are_siblings: bool
    """Whether the candidates are plays of one roll, which share most of the net's error."""

    def __init__(
        self,
        policy: Evaluator,
        situation: Situation,
        settings: SearchSettings,
        payoffs: Payoffs,
        nodes: Nodes,
        seed: int,
        seconds: float,
    ) -> None:
        self._policy, self._settings, self._payoffs, self._nodes = policy, settings, payoffs, nodes
        self._situation = situation
        self.is_sound = True
        """This becomes False if a value is ever not finite. The search then ends with the last answer that was sound.
        """
        self._seed = seed % (1 << 63)
        self._ledger = Ledger(settings.max_trials)
        self._costs = Costs(settings, seconds)
        self._depth = _depth_for(settings, seconds)
        self._margin_factor = self._later_margin_factor = _margin_factor_for(settings, seconds)
        self._has_time, self._planned_seconds = seconds > 0, seconds
        self._is_rollout = settings.rolled_out_plays is not None
        self._tally = ChanceTally()
        self._awaits_look_ahead = settings.look_ahead
        self._has_time_in_hand = settings.follows_budget and (bool(settings.max_trials) or seconds >= _TIME_IN_HAND)
        self._can_choose_replies = can_choose_replies(policy)
        self._replies = ReplyPlanner(settings, self._depth)
        self._longest_trial = self._counted_trials = 0
        self._contest: Contest
        policy.judge(payoffs, nodes)
        if not self._check(nodes["value"], "The net"):
            prices = payoffs["prices"][nodes["level"], nodes["side"]]
            nodes["chances"] = nodes["deeper_chances"] = np.nan_to_num(nodes["chances"], posinf=0, neginf=0)
            # Fall back on cubeless equity.
            nodes["value"] = (1 - 2 * nodes["side"]) * (nodes["chances"] * prices).sum(axis=1)
        may_solve = policy.uses_bearoff_table and not self._is_rollout and not nodes["is_known"].all()
        pairs = pairs_to_solve(nodes) if may_solve else math.inf
        if pairs <= FEW_PAIRS:
            policy.solve(payoffs, nodes)
        self._can_solve = FEW_PAIRS < pairs <= MOST_PAIRS and settings.look_ahead and len(nodes) > 1

    @abstractmethod
    def verdict(self) -> V: ...

    @abstractmethod
    def _open_pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of candidates whose comparison is not yet clear."""

    @abstractmethod
    def _start_contest(self) -> None:
        """Start the statistical comparison of the candidates afresh, from their present values."""

    @abstractmethod
    def _contenders(self) -> list[int]:
        """Return the indices of the candidates that need more work, the most promising first."""

    @abstractmethod
    def _count(self, candidates: Sequence[int], values: NDArray[np.float32]) -> None:
        """Add trials to the statistical comparison of the candidates.

        `values` is indexed by trial and candidate and, if trials can grow longer, by segment (a stretch of a trial's
        rolls).
        """

    @property
    def is_settled(self) -> bool:
        """Whether no more work is wanted."""
        return not self._has_time or self._ledger.is_complete or not (self._can_solve or self._wants_trials())

    @property
    def is_close(self) -> bool:
        """Whether choosing now is expected to lose enough to be worth more time than was planned."""
        return any(_risk(self._contest.gap(*pair)) > _WORTH_OVERTIME for pair in self._open_pairs())

    @property
    def nodes(self) -> Nodes:
        return self._nodes

    @property
    def rolls(self) -> int:
        """The number of rolls that the search has seen ahead, by look-ahead or in its longest trials."""
        return self._longest_trial or int(self._nodes["rolls"].max())

    @property
    def trial_level(self) -> int:
        """The trial level that the search has reached, which says how carefully the plays in its trials are chosen."""
        return self._replies.reached

    @property
    def searched(self) -> Searched:
        return "trials" if self._longest_trial else "look-ahead" if self.rolls else "net"

    @property
    def to_look_ahead(self) -> int:
        """The number of candidates that wait for look-ahead. It is 0 once that is over, or if the search has none."""
        return len(self._contenders()) if self._awaits_look_ahead else 0

    def expect_only(self, seconds: float) -> None:
        """Plan for less CPU time than the search was made for, because other decisions share the workers.

        The candidates that the net alone could not rule out still get the first roll of look-ahead, which is cheap.
        """
        self._costs = Costs(self._settings, seconds)
        self._later_margin_factor = _margin_factor_for(self._settings, seconds)
        is_hurried = seconds < max(_TIME_IN_HAND, self._planned_seconds / 2)
        if self._has_time_in_hand and is_hurried and not self._settings.max_trials:
            self._has_time_in_hand = False
            self._start_contest()

    def next_work(self, seconds: float) -> LookAhead | Replies | Batch | None:
        """Return the look-ahead until its result has been absorbed, and after that work items of about this many
        seconds.

        It returns None when all that can be done before the next result has been handed out.
        """
        if self._awaits_look_ahead:
            search = copy(self)
            del search._policy, search._contest
            return LookAhead(search, tuple(self._contenders()))
        if self._replies.is_busy:
            return self._replies.next_work(self._nodes, self._payoffs, seconds)
        candidates = tuple(sorted(self._contenders()))
        depth = self._next_depth(len(candidates), seconds)
        wanted = min(max(seconds / self._costs.trial_seconds(depth) / len(candidates), 1), _MOST_TRIALS_IN_A_BATCH)
        handed_out = self._ledger.hand_out(round(wanted), candidates)
        if handed_out is None:
            return None
        number, trials = handed_out
        nodes, payoffs, settings = self._nodes[list(candidates)].tobytes(), self._payoffs.tobytes(), self._settings
        careful_rolls = _CAREFUL_ROLLS * (self.trial_level > HIGHEST_USUAL_TRIAL_LEVEL)
        how = depth, settings.luck, settings.most_expected_error, careful_rolls
        return Batch(number, candidates, nodes, payoffs, self._seed, trials, *how)

    def absorb(self, result: LookAheadResult | RepliesResult | BatchResult) -> None:
        """Take in the result of a work item. Results may come in any order, late, or twice."""
        if isinstance(result, LookAheadResult):
            self._absorb_look_ahead(result)
            return
        if isinstance(result, RepliesResult):
            self._absorb_replies(result)
            return
        if not result.trials:
            self._ledger.give_up(result.number)
            return
        self._costs.note(result)
        for candidates, ends in self._ledger.take_back(result.number, result.ends):
            if self._wants_trials() and self._check(ends.view(np.float32), "A trial"):
                self._count_trials(candidates, ends, result.depth)

    def give_up(self, work: LookAhead | Replies | Batch) -> None:
        """Note that no result will come for this work item, so that its work is handed out again."""
        if isinstance(work, Batch):
            self._ledger.give_up(work.number)
        elif isinstance(work, Replies):
            self._replies.give_up(work)

    def finish(self, cpu_seconds: float = math.inf) -> V:
        """Search on this thread until the decision is settled, or the thread has worked for about this long."""
        now = time.thread_time()
        run_here(Decision(self, now, limit=now + cpu_seconds), self._policy, clock=time.thread_time)
        return self.verdict()

    def look_ahead_with(self, policy: Evaluator, contenders: Sequence[int]) -> bool:
        """Do the work of a `LookAhead`, whose copy of the search this is. It returns False if it was cut off."""
        self._policy, self._margin_factor = policy, self._later_margin_factor
        for rolls in range(1, min(LOOK_AHEAD_ROLLS, self._depth) + 1):
            if not self._look_ahead(contenders, rolls):
                return False
            if self.is_settled:
                return True
            contenders = self._contenders()
        return not self._can_solve or policy.solve(self._payoffs, self._nodes)

    def _absorb_look_ahead(self, result: LookAheadResult) -> None:
        if not self._awaits_look_ahead:
            return
        self._nodes, self._awaits_look_ahead, self._can_solve = result.nodes, False, False
        self._margin_factor = self._later_margin_factor if self.rolls else self._margin_factor
        self._start_contest()
        if not result.is_sound:
            self._give_up_as_unsound("Look-ahead")
        is_deep_enough = self._settings.luck and self._depth <= LOOK_AHEAD_ROLLS and not self._is_rollout
        if result.is_complete and is_deep_enough:
            self._has_time = False
        elif self.rolls == LOOK_AHEAD_ROLLS and self._can_choose_replies:
            self._plan_replies()

    def _plan_replies(self) -> None:
        contenders = self._contenders()
        if not self._nodes["is_known"][contenders].all():
            self._replies.plan(contenders, self._costs.budget)

    def _absorb_replies(self, result: RepliesResult) -> None:
        if not self._replies.awaits(result):
            return
        self._costs.note_other_work(result.seconds)
        if not self._check(result.replies["value"], "Look-ahead") or not (finished := self._replies.take_back(result)):
            return
        (chosen, replies), nodes = finished, self._nodes.copy()
        valued = with_replies(nodes[chosen], replies)
        if self._are_siblings:  # The plays that were left out would have changed about as much.
            shift = is_played_on(nodes) * (valued["value"] - nodes["value"][chosen]).mean()
            nodes["value"] += shift
            nodes["borrowed"] = shift * (result.trial_level > 1)
        nodes[chosen] = valued
        self._nodes = nodes
        self._costs.note_look_ahead(self.rolls)
        self._start_contest()
        self._plan_replies()

    def _wants_trials(self) -> bool:
        if self._is_rollout and (self._awaits_look_ahead or not self._may_stop_rollout()):
            return True
        return bool(self._open_pairs() and not self._nodes["is_known"].all())

    def _may_stop_rollout(self) -> bool:
        least = self._settings.least_trials
        return least is not None and (self._counted_trials >= least or len(self._contenders()) < 2)

    def _look_ahead(self, contenders: Sequence[int], rolls: int) -> bool:
        """Look ahead from as many of the remaining candidates as there is time for, and return whether the new values
        were taken.

        They are not taken if a value is not finite, or if only one of several candidates was reached, since that one
        could not be compared with its rivals.
        """
        deeper = self._nodes.copy()
        done: list[int] = []
        for index in contenders:
            if self._policy.is_cut_off or not self._policy.look_ahead(self._payoffs, deeper, index, rolls):
                break
            done.append(index)
        self.is_sound = bool(np.isfinite(deeper["value"]).all())
        if len(done) < min(2, len(contenders)) or not self.is_sound:
            return False
        # Look-ahead shifts all candidates' values much alike, so those that it did not reach are shifted by the mean.
        self._nodes = self._nodes.copy()
        self._nodes["value"] += (deeper["value"] - self._nodes["value"])[done].mean()
        self._nodes[done] = deeper[done]
        self._start_contest()
        return True

    def _count_trials(self, candidates: Sequence[int], ends: NDArray[np.void], depth: int) -> None:
        if self._settings.max_trials:  # Which pruned candidates were still in a batch depends on its timing.
            columns = [column for column, index in enumerate(candidates) if index not in self._contest.pruned]
            candidates, ends = [candidates[column] for column in columns], ends[:, columns]
        self._longest_trial, self._counted_trials = max(self._longest_trial, depth), self._counted_trials + len(ends)
        self._tally.add(candidates, ends["chances"], self._costs.sampled_steps(depth))
        segments = ends["segments"][:, :, : SEGMENT_ENDS.searchsorted(depth) + 1]
        self._count(candidates, segments if self._can_deepen else ends["value"])

    def _next_depth(self, candidates: int, batch_seconds: float) -> int:
        if self._settings.max_trials or not isinstance(self._contest, DeepeningContest) or not self._open_pairs():
            return self._depth
        riskiest = max(self._open_pairs(), key=lambda pair: _risk(self._contest.gap(*pair)))
        return self._contest.best_depth(*riskiest, self._costs.affordable(candidates, batch_seconds))

    def _chances(self, index: int) -> Chances:
        """Return the cubeless chances of the side on roll in the position of the candidate with this index."""
        return self._tally.blended(index, self._nodes[index], self._contest.share_of_trials(index))

    def _check(self, values: NDArray[np.floating], source: str) -> bool:
        """Return whether the search is still sound, after giving it up if any of these values is not finite."""
        if self.is_sound and not np.isfinite(values).all():
            self._give_up_as_unsound(source)
        return self.is_sound

    def _give_up_as_unsound(self, source: str) -> None:
        log.error("%s gave a value that is not finite in %s; please report it", source, gnubg_id(self._situation))
        self.is_sound = self._has_time = False

    def _limits(self, nodes: Nodes) -> tuple[float, float]:
        """Return the lowest and the highest equity that the rules allow in these nodes (positions being searched),
        which share a state of the cube.

        Extrapolation and the noise of trials can stray past those limits.
        """
        level, side, owner = (int(nodes[name][0]) for name in ("level", "side", "owner"))
        is_possible = np.asarray(nodes["chances"].any(axis=0))
        return limits(self._payoffs, level, side, owner, is_possible) if is_possible.any() else (0.0, 0.0)

    @property
    def _can_deepen(self) -> bool:
        """Whether trials may grow longer as the search goes on, which needs look-ahead and variance reduction."""
        settings = self._settings
        has_looked = bool(self._nodes["rolls"].max() >= LOOK_AHEAD_ROLLS)
        return has_looked and settings.depth is None and settings.luck and not self._is_rollout

    def _plain_contest(self, priors: Sequence[float], errors: Sequence[float], step_spread: float) -> Contest:
        """Make the `Contest`, the statistical comparison of the candidates, for trials that all have one depth.

        `step_spread` is the standard deviation that one roll of a trial adds to the difference between two candidates,
        with variance reduction.
        """
        scale = min(self._policy.error_scale, _LUCK_SPREAD) if self._settings.luck else _LUCK_SPREAD
        spread = step_spread * math.sqrt(self._costs.sampled_steps(self._depth)) * scale
        if self._is_rollout:
            errors = [math.inf] * len(self._nodes) + list(errors[len(self._nodes) :])
        return Contest(priors, errors, spread, self._settings.confidence, self._settings.indifference)


def _risk(gap: Gap) -> float:
    """Return the equity that is expected to be lost by choosing between two candidates now, with this gap."""
    spreads = abs(gap.mean) / max(gap.error, 1e-9)
    density = math.exp(-(spreads**2) / 2) / math.sqrt(2 * math.pi)
    return gap.error * density - abs(gap.mean) * math.erfc(spreads / 2**0.5) / 2


def _margin_factor_for(settings: SearchSettings, seconds: float) -> float:
    if not settings.follows_budget or settings.max_trials or not seconds:
        return 1.0
    return float(np.interp(math.log10(seconds), _LOG_SECONDS, _MARGIN_FACTORS))


def _depth_for(settings: SearchSettings, seconds: float) -> int:
    if settings.depth is not None:
        return min(settings.depth or LONGEST_TRIAL, LONGEST_TRIAL)
    if settings.max_trials is not None:
        return _DEPTH_WITH_FIXED_TRIALS
    return next(depth for limit, depth in _DEPTH_BY_SECONDS if seconds <= limit)
