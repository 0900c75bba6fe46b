"""What searching for a play and for a cube action have in common. It does no I/O: the caller runs the batches."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.payoffs import Payoffs, limits
from engine.rules.ids import gnubg_id
from engine.rules.stakes import Situation
from engine.search.contest import Contest, Gap
from engine.search.costs import Costs
from engine.search.deepening import DeepeningContest
from engine.search.endings import is_short_bearoff, solve
from engine.search.ledger import Ledger
from engine.search.nodes import Nodes, judge, look_ahead
from engine.search.player import player_for
from engine.search.policy import Policy
from engine.search.rollout import Batch, BatchResult, run_batch
from engine.search.settings import SearchSettings
from engine.search.tally import ChanceTally
from engine.search.trials import LONGEST_TRIAL, LOOK_AHEAD_ROLLS, STRETCH_ENDS
from engine.search.verdicts import Chances

V = TypeVar("V")

log = logging.getLogger(__name__)

_LUCK_SPREAD = 9
"""How many times wider trials are spread when their luck stays in."""
_MOST_TRIALS_IN_A_BATCH = 1 << 14
_BATCH_SECONDS = 0.01
_WORTH_OVERTIME = 0.002
"""The equity that a decision must still be expected to lose, to run on past its target."""
_DEPTH_BY_SECONDS = ((0.3, 4), (2.5, 6), (10.0, 8), (40.0, 10), (math.inf, 12))
"""For trials that cannot deepen, because their luck stays in or there was no look-ahead."""
_DEPTH_WITH_FIXED_TRIALS = 8
"""The budget grows with the workers, and the result of a fixed number of trials must not."""
_LOG_SECONDS, _CAUTIONS = (-2, -1, 0, 1, 2), (0.6, 1.0, 1.5, 2.0, 2.5)
"""By the budget's power of ten: how much wider than the confidence asks a margin must be, for a choice to be clear."""


class Search(ABC, Generic[V]):
    """Candidates are nodes, valued by the net, then by look-ahead, then by trials. A verdict is always in hand."""

    def __init__(
        self,
        policy: Policy,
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
        """False once a value was not finite. The search then ends with the last answer that was sound."""
        self._seed = seed % (1 << 63)
        self._ledger = Ledger(settings.max_trials)
        self._costs = Costs(settings, seconds)
        self._depth = _depth_for(settings, seconds)
        self._caution = _caution_for(settings, seconds)
        self._has_time = seconds > 0
        self._is_rollout = settings.rolled_out_plays is not None
        self._tally = ChanceTally()
        self._contest: Contest
        judge(policy, payoffs, nodes)
        if not self._check(nodes["value"], "The net"):
            prices = payoffs["prices"][nodes["level"], nodes["side"]]
            nodes["chances"] = nodes["deeper_chances"] = np.nan_to_num(nodes["chances"], posinf=0, neginf=0)
            nodes["value"] = (1 - 2 * nodes["side"]) * (nodes["chances"] * prices).sum(axis=1)  # as if without a cube
        may_solve = self._has_time and settings.look_ahead and policy.uses_bearoff_table and not self._is_rollout
        self._can_solve = may_solve and len(nodes) > 1 and not nodes["is_known"].all() and is_short_bearoff(nodes)

    @abstractmethod
    def verdict(self) -> V: ...

    @abstractmethod
    def _open_pairs(self) -> list[tuple[int, int]]:
        """The comparisons that the decision still waits for."""

    @abstractmethod
    def _start_contest(self) -> None:
        """From the nodes' present values."""

    @abstractmethod
    def _contenders(self) -> list[int]:
        """The nodes that need more work, the most promising first."""

    @abstractmethod
    def _count(self, candidates: Sequence[int], values: NDArray[np.float32]) -> None:
        """By trial and candidate, and in a deepening contest by stretch."""

    @property
    def is_settled(self) -> bool:
        return not self._has_time or self._ledger.is_complete or not (self._can_solve or self._wants_trials())

    @property
    def is_close(self) -> bool:
        return any(_risk(self._contest.gap(*pair)) > _WORTH_OVERTIME for pair in self._open_pairs())

    def look_ahead(self, deadline: float) -> None:
        """Call once, before any batch. The deadline is on the monotonic clock."""
        if not self._settings.look_ahead:
            return
        with player_for(self._policy).cut_off_at(deadline):
            for rolls in range(1, min(LOOK_AHEAD_ROLLS, self._depth) + 1):
                if self.is_settled or not self._look_ahead(rolls, deadline):
                    self._can_solve = False
                    return
            if self._can_solve and solve(self._policy, self._payoffs, self._nodes):
                self._start_contest()
            self._can_solve = False
        if self._settings.luck and self._depth <= LOOK_AHEAD_ROLLS and not self._is_rollout:
            self._has_time = False

    def next_batch(self, seconds: float) -> Batch | None:
        """Sized to take about this long. None when all the trials allowed have been handed out."""
        candidates = tuple(sorted(self._contenders()))
        depth = self._next_depth(len(candidates), seconds)
        wanted = min(max(seconds / self._costs.trial_seconds(depth) / len(candidates), 1), _MOST_TRIALS_IN_A_BATCH)
        handed_out = self._ledger.hand_out(round(wanted), candidates)
        if handed_out is None:
            return None
        number, trials = handed_out
        nodes, payoffs = self._nodes[list(candidates)].tobytes(), self._payoffs.tobytes()
        return Batch(number, candidates, nodes, payoffs, self._seed, trials, depth, self._settings.luck)

    def absorb(self, result: BatchResult) -> None:
        """Results may come in any order, late, or twice."""
        self._costs.note(result)
        for candidates, ends in self._ledger.take_back(result.number, result.ends):
            if self._wants_trials() and self._check(ends.view(np.float32), "A trial"):
                self._count_trials(candidates, ends, result.depth)

    def give_up(self, batch: Batch) -> None:
        self._ledger.give_up(batch.number)

    def finish(self, cpu_seconds: float = math.inf) -> V:
        """Search on this thread until the decision is settled, or the thread has worked for about this long."""
        limit = time.thread_time() + cpu_seconds
        self.look_ahead(math.inf)
        while not self.is_settled and (left := limit - time.thread_time()) > 0:
            if not (batch := self.next_batch(min(left, _BATCH_SECONDS))):
                break
            self.absorb(run_batch(self._policy, batch, math.inf))
        return self.verdict()

    def _wants_trials(self) -> bool:
        return self._is_rollout or bool(self._open_pairs() and not self._nodes["is_known"].all())

    def _look_ahead(self, rolls: int, deadline: float) -> bool:
        """For as many contenders as there is time for. One alone, seen deeper than its rivals, would tell nothing."""
        contenders, deeper = self._contenders(), self._nodes.copy()
        done: list[int] = []
        for index in contenders:
            if time.monotonic() > deadline or not look_ahead(self._policy, self._payoffs, deeper, index, rolls):
                break
            done.append(index)
        if len(done) < min(2, len(contenders)) or not self._check(deeper["value"], "Look-ahead"):
            return False
        # Deeper values are shifted alike for all siblings, so those left behind are shifted with them.
        self._nodes["value"] += (deeper["value"] - self._nodes["value"])[done].mean()
        self._nodes[done] = deeper[done]
        self._start_contest()
        return True

    def _count_trials(self, candidates: Sequence[int], ends: NDArray[np.void], depth: int) -> None:
        if self._settings.max_trials:  # which pruned candidates were still in a batch depends on its timing
            columns = [column for column, index in enumerate(candidates) if index not in self._contest.pruned]
            candidates, ends = [candidates[column] for column in columns], ends[:, columns]
        self._tally.add(candidates, ends["chances"], self._costs.sampled_steps(depth))
        stretches = ends["stretches"][:, :, : STRETCH_ENDS.searchsorted(depth) + 1]
        self._count(candidates, stretches if self._can_deepen else ends["value"])

    def _next_depth(self, candidates: int, batch_seconds: float) -> int:
        if self._settings.max_trials or not isinstance(self._contest, DeepeningContest) or not self._open_pairs():
            return self._depth
        riskiest = max(self._open_pairs(), key=lambda pair: _risk(self._contest.gap(*pair)))
        return self._contest.best_depth(*riskiest, self._costs.affordable(candidates, batch_seconds))

    def _chances(self, index: int) -> Chances:
        """For the node's side on roll."""
        return self._tally.blended(index, self._nodes[index], self._contest.share_of_trials(index))

    def _check(self, values: NDArray[np.floating], source: str) -> bool:
        """Whether these values may be used."""
        if self.is_sound and not np.isfinite(values).all():
            log.error("%s gave a value that is not finite in %s; please report it", source, gnubg_id(self._situation))
            self.is_sound = self._has_time = False
        return self.is_sound

    def _limits(self, nodes: Nodes) -> tuple[float, float]:
        """What the rules allow in nodes that share a cube. Extrapolation and the noise of trials can stray past it."""
        level, side, owner = (int(nodes[name][0]) for name in ("level", "side", "owner"))
        is_possible = np.asarray(nodes["chances"].any(axis=0))
        return limits(self._payoffs, level, side, owner, is_possible) if is_possible.any() else (0.0, 0.0)

    @property
    def _can_deepen(self) -> bool:
        settings = self._settings
        has_looked = bool(self._nodes["rolls"].max() == LOOK_AHEAD_ROLLS)
        return has_looked and settings.depth is None and settings.luck and not self._is_rollout

    def _plain_contest(self, priors: Sequence[float], errors: Sequence[float], step_spread: float) -> Contest:
        """For trials of one depth. `step_spread` is what one luck-adjusted step adds to the spread of a difference."""
        scale = min(self._policy.error_scale, _LUCK_SPREAD) if self._settings.luck else _LUCK_SPREAD
        spread = step_spread * math.sqrt(self._costs.sampled_steps(self._depth)) * scale
        if self._is_rollout:
            errors = [math.inf] * len(self._nodes) + list(errors[len(self._nodes) :])
        return Contest(priors, errors, spread, self._settings.confidence, self._settings.indifference)


def _risk(gap: Gap) -> float:
    """The equity that choosing now is expected to lose."""
    spreads = abs(gap.mean) / max(gap.error, 1e-9)
    density = math.exp(-(spreads**2) / 2) / math.sqrt(2 * math.pi)
    return gap.error * density - abs(gap.mean) * math.erfc(spreads / 2**0.5) / 2


def _caution_for(settings: SearchSettings, seconds: float) -> float:
    if not settings.follows_budget or settings.max_trials or not seconds:
        return 1.0
    return float(np.interp(math.log10(seconds), _LOG_SECONDS, _CAUTIONS))


def _depth_for(settings: SearchSettings, seconds: float) -> int:
    if settings.depth is not None:
        return min(settings.depth or LONGEST_TRIAL, LONGEST_TRIAL)
    if settings.max_trials is not None:
        return _DEPTH_WITH_FIXED_TRIALS
    return next(depth for limit, depth in _DEPTH_BY_SECONDS if seconds <= limit)
