"""The search for the best checker play."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from engine.errors import RulesError
from engine.evaluate.cubeful import PASS, ROLL
from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import payoffs_for
from engine.rules.boards import Boards, results_of, to_boards, to_play
from engine.rules.movegen import THEIRS
from engine.rules.position import Position
from engine.rules.stakes import Situation
from engine.search.estimator import DeepeningContest
from engine.search.lookahead import LOOK_AHEAD_ROLLS, play_nodes
from engine.search.policy import Evaluator
from engine.search.priors import CONSTANTS, expected_errors, openness_of, payoff_spreads, residual_spreads
from engine.search.search import Search
from engine.search.settings import SearchSettings
from engine.search.verdicts import Candidate, Chances, PlayVerdict

_MOST_LISTED = 12
"""The most plays that a verdict lists.

It also lists any further play that had trials, or that the caller asked to have valued.
"""
_WITHIN_ERRORS = 1.5
"""A rollout widens `rolled_out_within` by this many times the net's expected error."""
_WIDER_FOR_THE_NET = 3.0
"""When the search has time to spare, the margin for pruning a play before any look-ahead is this many times wider.

In 6,000 decisions that took 8% more look-ahead, and never pruned the play that look-ahead likes best. The usual margin
lost 0.005 PR.
"""
_ERRORS = CONSTANTS.plays
_STEP_SPREAD = 0.02
_DECIDED = 0.06
"""A game counts as decided if the standard deviation of its payoff is below this, which means about one upset in a
thousand. The differences between plays are then mostly noise.
"""
_CUBELESS_TIE_BREAK = 0.002
"""The weight of cubeless equity. It breaks ties when the opponent should cash whatever is played, in case they do not.
"""
_RANDOM_ORDER = 1e-6
_POINTS = np.arange(26)
_RACE_EFFORT = 1e-4 * ((_POINTS + 5) // 6) + 2e-6 * _POINTS


class PlaySearch(Search[PlayVerdict]):
    """Searches for the best play of a roll.

    `seconds` is the CPU time that the search can expect, and with 0 the net alone decides. `keep` holds the positions
    after any plays that must be valued as deeply as the best, such as the play that a player made.
    """

    _are_siblings = True

    def __init__(
        self,
        policy: Evaluator,
        situation: Situation,
        settings: SearchSettings,
        met: MatchEquityTable,
        seed: int,
        seconds: float,
        keep: Sequence[Position] = (),
    ) -> None:
        if situation.dice is None or situation.position.is_over:
            raise RulesError("a checker play needs dice, and a game that is not over")
        boards, steps = results_of(situation.position, situation.dice)
        nodes = play_nodes(boards, situation.stakes)
        payoffs = payoffs_for(situation, met, settings.cubeless)
        super().__init__(policy, situation, settings, payoffs, nodes, seed, seconds)
        self._lowest, self._highest = self._limits(nodes)
        self._legal_plays = len(boards) if steps[0] else 0
        self.spread = float(np.ptp(nodes["value"]))
        """The net's gap between the best and the worst of all legal plays."""

        is_race = not (situation.position.has_contact or policy.is_random)
        is_exact = bool(nodes["is_known"].all())
        cubeless = -nodes["chances"] @ self._payoffs["prices"][0, 1]
        spread = policy.error_scale * payoff_spreads(payoffs, nodes[[nodes["value"].argmax()]])[0]
        is_home = policy.uses_bearoff_table and not (boards[:, 7:THEIRS].any() or boards[:, THEIRS + 7 :].any())
        is_decided = is_race and not is_home and spread < _DECIDED
        tie_breaks = np.zeros(len(nodes))
        if is_race:
            tie_breaks += _tie_breaks(boards) * (0.01 if is_exact or is_home else 10 if is_decided else 1)
        if self._payoffs["may_double"].any():
            tie_breaks += (
                _CUBELESS_TIE_BREAK * (0.01 if is_exact or self._can_solve else 1) * (cubeless - cubeless.max())
            )
        noise = _base_noise(policy, nodes["value"] + tie_breaks, boards, self._seed)
        most = max(round(settings.candidates * max(self._margin_factor, 1) ** 2), settings.rolled_out_plays or 0)
        order = np.argsort(-(nodes["value"] + tie_breaks + noise), kind="stable")
        is_kept = (boards[order, None] == to_boards(result.flipped() for result in keep)).all(axis=2).any(axis=1)
        is_searched = is_kept | (np.arange(len(order)) < most) | policy.is_random
        order, self._kept = order[is_searched], frozenset(np.flatnonzero(is_kept[is_searched]).tolist())
        self._nodes, self._tie_breaks, self._noise = nodes[order], tie_breaks[order], noise[order]
        self._results, self._steps = boards[order], steps[order].tolist()
        self._rolled_out: frozenset[int] = frozenset()
        self._openness = 0.0 if is_exact or is_decided else float(openness_of(spread))
        self._expected_errors = expected_errors(policy, payoffs, self._nodes) * bool(self._openness)
        self._start_contest()

    def verdict(self) -> PlayVerdict:
        order, equities = self._ranked()
        if self._is_rollout:
            order, most = (
                [index for index in order if index not in self._contest.pruned],
                self._settings.rolled_out_plays,
            )
        else:
            most = None if self._policy.is_random else _MOST_LISTED
        order[:] = [
            index
            for place, index in enumerate(order)
            if most is None or place < most or index in self._kept or self._contest.trials(index)
        ]
        candidates = self._candidates(order, equities)
        trials = sum(candidate.trials for candidate in candidates)
        return PlayVerdict(candidates, self._legal_plays, trials, candidates[0].chances)

    @property
    def is_led_by_kept(self) -> bool:
        """Whether the best play so far is one that the caller asked to have valued, such as the play that a player
        made.
        """
        return self._ranked()[0][0] in self._kept

    def index_of(self, result: Position) -> int:
        """Return the index, among the searched plays, of the play that leads to this position."""
        return int((self._results == to_boards([result.flipped()])).all(axis=1).argmax())

    def all_candidates(self) -> tuple[Candidate, ...]:
        """Return every play that was searched, the best first. A verdict lists only the leading ones."""
        return self._candidates(*self._ranked())

    def _ranked(self) -> tuple[list[int], NDArray[np.float64]]:
        """Return the indices of the searched plays from best to worst, and each play's equity."""
        contest = self._contest
        equities = np.array([contest.value(index) for index in range(len(self._nodes))])
        floors, best = self._floors(), contest.leader
        equities = np.where(self._nodes["action"] == PASS, floors, np.maximum(equities, floors))
        if floors.max() >= equities[best] and not self._is_rollout:
            best = int(floors.argmax())
        return sorted(range(len(equities)), key=lambda index: (index != best, -equities[index])), equities

    def _candidates(self, order: list[int], equities: NDArray[np.float64]) -> tuple[Candidate, ...]:
        contest, best, rival = self._contest, order[0], order[min(1, len(order) - 1)]
        return tuple(
            Candidate(
                to_play(self._results[index], self._steps[index]),
                min(max(float(equities[index] - self._tie_breaks[index]), self._lowest), self._highest),
                contest.gap(rival if index == best else index, best).error,
                contest.trials(index),
                None if index == best else contest.pruned.get(index),
                _turned(self._chances(index)),
            )
            for index in order
        )

    def _floors(self) -> NDArray[np.float64]:
        """Return a lower bound for each play's equity: the cost of a pass, where look-ahead has the opponent double at
        once.

        Trials always answer that double as look-ahead did. If they find the take too costly, the mover can still pass.
        """
        passed = self._tie_breaks - float(self._payoffs["cash"][0, 1])
        return np.where(self._nodes["action"] == ROLL, -np.inf, passed)

    def _start_contest(self) -> None:
        rolls, settings = self._nodes["rolls"], self._settings
        priors = (self._nodes["value"] + self._noise + self._tie_breaks).tolist()
        self._expected_errors = self._expected_errors * ~self._nodes["is_known"]
        errors = self._expected_errors * np.take(_ERRORS.error_by_rolls, rolls)
        if self._can_deepen:
            own = (_ERRORS.noise_by_expected_error * np.append(self._expected_errors, 0.0)) ** 2
            spreads = np.sqrt((_ERRORS.noise_by_residuals * residual_spreads(self._nodes)) ** 2 + own[:, None] + own)
            left_behind, pruning = errors * (rolls < LOOK_AHEAD_ROLLS), (settings.confidence, settings.indifference)
            self._contest = DeepeningContest(priors, left_behind.tolist(), spreads, True, int(rolls.max()), *pruning)
        else:
            self._contest = self._plain_contest(priors, errors.tolist(), _STEP_SPREAD * self._openness)
        self._contest.kept = self._kept
        self._contest.drop(np.flatnonzero(rolls < min(rolls.max(), LOOK_AHEAD_ROLLS)).tolist())
        if self._is_rollout and not self._awaits_look_ahead:
            self._choose_rolled_out()
        self._prune()

    def _choose_rolled_out(self) -> None:
        """Choose the plays that a rollout gives trials to, and drop the others.

        The choice is made once, after look-ahead, so that the opponent's next play is chosen with equal care after each
        of them.
        """
        plays, settings, values = self._contenders(), self._settings, self._nodes["value"]
        if not self._rolled_out:
            least = values[plays[0]] - settings.rolled_out_within - _WITHIN_ERRORS * self._expected_errors[plays[0]]
            close = {index for index in plays[: settings.rolled_out_plays] if values[index] >= least}
            self._rolled_out = self._kept | close
        self._contest.drop([index for index in plays if index not in self._rolled_out])

    def _contenders(self) -> list[int]:
        return sorted(self._contest.alive, key=lambda index: -self._contest.gap(index, self._contest.leader).mean)

    def _open_pairs(self) -> list[tuple[int, int]]:
        return [(index, self._contest.leader) for index in self._contest.alive if index != self._contest.leader]

    def _count(self, candidates: Sequence[int], values: NDArray[np.float32]) -> None:
        self._contest.add(candidates, values if self._can_deepen else values + self._tie_breaks[list(candidates)])
        self._prune()

    def _prune(self) -> None:
        """Prune the plays that are unlikely to be best.

        Look-ahead is cheap, so it always prunes with the full margin of error, which is widened for a long search.
        Trials go first to the closest plays, and only a small share goes to the plays that only this widening keeps in.
        """
        if not self._settings.prunes or (self._is_rollout and not self._may_stop_rollout()):
            return
        if self._margin_factor > 1 and self._can_deepen:
            self._contest.prune()
            self._contest.look_again(self._margin_factor)
        elif self._has_time_in_hand and self._awaits_look_ahead and not self.rolls:
            self._contest.prune(self._margin_factor * _WIDER_FOR_THE_NET)
        else:
            self._contest.prune(self._margin_factor)


def _turned(chances: Chances) -> Chances:
    return (*chances[3:], *chances[:3])


def _base_noise(policy: Evaluator, values: NDArray[np.float64], results: Boards, seed: int) -> NDArray[np.float64]:
    """Return the noise that a noisy or random base player adds to its own values of the plays. Trials do not include
    it.
    """
    if not (policy.noise or policy.is_random):
        return np.zeros(len(values))
    normal = np.random.default_rng([seed, zlib.crc32(results.tobytes())]).standard_normal(len(values))
    return _RANDOM_ORDER * normal - values if policy.is_random else policy.noise * normal


def _tie_breaks(results: Boards) -> NDArray[np.float64]:
    """Return a tiny penalty for each play of a race, which keeps the mover heading home and off once the race is
    decided.

    It is too small to outweigh a real difference.
    """
    effort = results[:, THEIRS : THEIRS + 26] @ _RACE_EFFORT
    return np.asarray(effort.min() - effort, np.float64)
