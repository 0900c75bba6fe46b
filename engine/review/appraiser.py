"""How much work a review gives each decision. The search itself is the one that matches and `analyze` use."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from engine.errors import InputError
from engine.evaluate.met import MatchEquityTable, shipped_met
from engine.evaluate.payoffs import payoffs_for
from engine.rules.stakes import Situation
from engine.search.decision import Decision, run_here
from engine.search.lookahead import Nodes, judge
from engine.search.policy import Policy, shipped_policy
from engine.search.search import Search
from engine.search.settings import SearchSettings

S = TypeVar("S", bound=Search[Any])

_USUAL = SearchSettings(max_trials=36, depth=4)
"""The work for each decision when no time is given, as in `analyze --trials 36 --depth 4`. In 36 trials every throw
comes once at each roll.
"""
_LONG_DEPTH, _LONG_DEPTH_SECONDS = 8, 0.3
"""Trials are `_LONG_DEPTH` rolls long, which is longer than usual, if they get at least `_LONG_DEPTH_SECONDS`.

With less, more trials help more than longer or better ones.
"""


class ReviewCancelledError(Exception):
    """The caller asked for the review to stop."""


@dataclass(frozen=True)
class Appraiser:
    """Runs the searches of a review. It holds the nets, the effort to spend on each decision, and the way to cancel."""

    policy: Policy = field(default_factory=shipped_policy)
    met: MatchEquityTable = field(default_factory=shipped_met)
    seconds: float | None = None
    """The time for the trials of each suspected error. With 0 the net alone decides, and None does fixed, repeatable
    work.
    """
    is_cancelled: Callable[[], bool] = bool
    """A function that is called many times a second on the working thread. Once it returns true, ReviewCancelledError
    is raised.

    It may block, to pause the review.
    """
    seed: int = 0
    cubeless: bool = False
    """Whether the match was played without the cube."""

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 <= self.seconds < math.inf:
            raise InputError(f"the time must be 0 or more seconds, not {self.seconds}")

    def search(self, new_search: Callable[..., S], situation: Situation, is_suspected: Callable[[S], bool]) -> S:
        """Make a search and run it. It gets trials only if, after look-ahead, `is_suspected` says so."""
        self._check()
        settings, expected_seconds = _USUAL, 0.0 if self.seconds == 0 else math.inf
        if self.seconds:
            depth, trial_level = (_LONG_DEPTH, 1) if self.seconds >= _LONG_DEPTH_SECONDS else (_USUAL.depth, 0)
            settings = SearchSettings(depth=depth, trial_level=trial_level, follows_budget=False)
        settings = replace(settings, cubeless=self.cubeless)
        search = new_search(self.policy, situation, settings, self.met, self.seed, expected_seconds)
        self._run(search, trial_seconds=0)
        if not search.is_settled and is_suspected(search):
            self._run(search, self.seconds or math.inf)
        return search

    def _run(self, search: Search[Any], trial_seconds: float) -> None:
        run_here(Decision(search, time.monotonic(), trial_seconds=trial_seconds), self.policy, self._check)

    def judge(self, situation: Situation, nodes: Nodes) -> None:
        """Value the nodes, which are positions with their cubes, by the net alone."""
        self._check()
        judge(self.policy, payoffs_for(situation, self.met, self.cubeless), nodes)

    def _check(self) -> None:
        if self.is_cancelled():
            raise ReviewCancelledError
