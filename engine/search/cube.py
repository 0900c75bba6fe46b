"""The search for the right cube action, which compares no double, double and take, and double and pass."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from engine.errors import RulesError
from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import payoffs_for
from engine.rules.stakes import Situation
from engine.search.estimator import PRECISE, DeepeningContest
from engine.search.lookahead import cube_nodes
from engine.search.policy import Evaluator
from engine.search.priors import CONSTANTS, expected_errors, residual_spreads
from engine.search.search import Search
from engine.search.settings import SearchSettings
from engine.search.verdicts import CubeVerdict

_NO_DOUBLE, _TAKE, _PASS = range(3)
_ERRORS = CONSTANTS.cube
_STEP_SPREAD = 0.05
_LAST_ROLLS_PIPS, _LAST_ROLLS_ERROR = 20, 0.05
"""When a side has fewer pips than `_LAST_ROLLS_PIPS`, the net's expected error is taken as at least
`_LAST_ROLLS_ERROR`. The cube formula is at its worst in the last rolls, and searching is cheap there.
"""
_TOO_GOOD = 1e-4
"""A position is too good to double only if playing on gains this much, so a game that is won either way is cashed."""


class CubeSearch(Search[CubeVerdict]):
    """Searches for the right cube action. The situation is seen from the doubler's side.

    Time is spent only on the `question` that is asked. `doubled` and `took` are what the players did, if that is to be
    graded. While one of them seems wrong, the search goes on until the loss is known precisely.
    """

    _are_siblings = False

    def __init__(
        self,
        policy: Evaluator,
        situation: Situation,
        settings: SearchSettings,
        met: MatchEquityTable,
        seed: int,
        seconds: float,
        question: Literal["double", "take", "both"] = "both",
        doubled: bool | None = None,
        took: bool | None = None,
    ) -> None:
        if situation.position.is_over:
            raise RulesError("the game is over")
        payoffs = payoffs_for(Situation(situation.position, situation.stakes), met, cubeless=False)
        nodes = cube_nodes(situation)
        super().__init__(policy, situation, settings, payoffs, nodes, seed, seconds)
        self._payoff = payoffs[0, 0]
        self._can_double = situation.stakes.may_double and bool(self._payoff["may_double"])
        self._asks_double = self._can_double and question != "take"
        self._asks_take = question == "take" or (question == "both" and self._can_double)
        self._doubled, self._took = doubled, took
        least = _LAST_ROLLS_ERROR * (min(situation.position.pips) < _LAST_ROLLS_PIPS)
        self._expected_errors = np.full(2, max(expected_errors(policy, payoffs, nodes).max(), least))
        self._limits_by_action = self._limits(nodes[:1]), self._limits(nodes[1:])
        self._start_contest()

    def verdict(self) -> CubeVerdict:
        contest, cash = self._contest, float(self._payoff["cash"])
        answer = self._answer()
        double_take = self._allowed(_TAKE, cash + contest.gap(_TAKE, _PASS).mean)
        doubled = min(double_take, cash)
        no_double = self._allowed(_NO_DOUBLE, doubled + contest.gap(_NO_DOUBLE, answer).mean)
        beaver = bool(self._payoff["may_beaver"]) and double_take < 0
        doubled *= 2 if beaver else 1
        double = self._can_double and (self._is_automatic() or doubled > no_double - _TOO_GOOD * (answer == _PASS))
        closest = min(contest.gap(_TAKE, _PASS), contest.gap(_NO_DOUBLE, answer), key=lambda gap: abs(gap.mean))
        return CubeVerdict(
            double=double,
            take=answer == _TAKE,
            beaver=beaver,
            too_good=self._can_double and not double and answer == _PASS,
            equity=doubled if double else no_double,
            no_double=no_double,
            double_take=double_take,
            double_pass=cash,
            error=closest.error,
            trials=contest.trials(_NO_DOUBLE) + contest.trials(_TAKE),
            chances=self._chances(_TAKE),  # The take is searched whatever the question.
        )

    def standard_errors(self) -> dict[str, float]:
        """Return the standard errors of the equities of no double and of a take, and of the difference between them."""
        pairs = {"no_double": (_NO_DOUBLE, _PASS), "double_take": (_TAKE, _PASS), "difference": (_NO_DOUBLE, _TAKE)}
        return {name: self._contest.gap(*pair).error for name, pair in pairs.items()}

    def _allowed(self, action: int, value: float) -> float:
        """Clip an action's estimated equity to the range that the rules allow."""
        lowest, highest = self._limits_by_action[action]
        return min(max(value, lowest), highest)

    def _answer(self) -> int:
        return _TAKE if self._contest.gap(_TAKE, _PASS).mean <= 0 else _PASS

    def _is_automatic(self) -> bool:
        """Whether the double is automatic: losing this game loses the match anyway, so a double that is
        taken is free.
        """
        return bool(self._payoff["must_double"]) and self._answer() == _TAKE

    def _start_contest(self) -> None:
        priors, settings = [*self._nodes["value"].tolist(), float(self._payoff["cash"])], self._settings
        self._expected_errors = self._expected_errors * ~self._nodes["is_known"]
        if self._can_deepen:
            with_pass = np.ix_(*[(_NO_DOUBLE, _TAKE, _PASS, _PASS)] * 2)
            own = _ERRORS.noise_by_expected_error * np.append(self._expected_errors, 0.0)
            spreads = np.hypot(
                _ERRORS.noise_by_residuals * residual_spreads(self._nodes), np.maximum(own[:, None], own)
            )
            pruning = settings.confidence, settings.indifference
            self._contest = DeepeningContest(
                priors, [0.0] * 3, spreads[with_pass], False, int(self._nodes["rolls"].max()), *pruning
            )
        else:
            errors = self._expected_errors * np.take(_ERRORS.error_by_rolls, self._nodes["rolls"])
            self._contest = self._plain_contest(priors, [*errors.tolist(), 0.0], _STEP_SPREAD)

    def _open_pairs(self) -> list[tuple[int, int]]:
        asked = [(_NO_DOUBLE, self._answer())] * (self._asks_double and not self._is_automatic())
        asked += [(_TAKE, _PASS)] * self._asks_take
        undecided = [pair for pair in asked if not self._contest.is_decided(*pair, self._margin_factor)]
        return undecided + self._suspected_errors()

    def _suspected_errors(self) -> list[tuple[int, int]]:
        """List the pairs of cube actions that a review must search further.

        These are double against no double, and take against pass, where the action that was made in the match seems
        wrong and its loss is not precise yet.
        """
        # Doubling is wrong if no double is higher, and taking is wrong if a take gives the doubler more than a pass.
        made = {(_NO_DOUBLE, self._answer()): self._doubled, (_TAKE, _PASS): self._took}
        gaps = {pair: self._contest.gap(*pair) for pair, has_accepted in made.items() if has_accepted is not None}
        return [pair for pair, gap in gaps.items() if (gap.mean > 0) == made[pair] and gap.error > PRECISE]

    def _contenders(self) -> list[int]:
        needs_both = self._asks_double or self._is_rollout or self._doubled is not None
        return [_NO_DOUBLE, _TAKE] if needs_both else [_TAKE]

    def _count(self, candidates: Sequence[int], values: NDArray[np.float32]) -> None:
        passes = np.full_like(values[:, :1], 0.0 if self._can_deepen else self._payoff["cash"])
        self._contest.add([*candidates, _PASS], np.hstack([values, passes]))
