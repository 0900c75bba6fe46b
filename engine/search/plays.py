"""The search for the best checker play."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from engine.errors import RulesError
from engine.evaluate.cubeful import PASS, ROLL
from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import payoffs_for
from engine.rules.boards import Boards, results_of, to_play
from engine.rules.movegen import THEIRS
from engine.rules.stakes import Situation
from engine.search.deepening import DeepeningContest
from engine.search.doubt import doubts, openness_of, payoff_spreads, residual_spreads
from engine.search.nodes import play_nodes
from engine.search.policy import Policy
from engine.search.rollout import Batch
from engine.search.search import Search
from engine.search.settings import SearchSettings
from engine.search.trials import LOOK_AHEAD_ROLLS
from engine.search.verdicts import Candidate, Chances, PlayVerdict

_MOST_CANDIDATES = 12
"""That are listed. With more caution, more are searched."""
_DOUBTS_BY_ROLLS = (1.0, 0.75, 0.5)
"""The error of one play's value against its siblings', by how far look-ahead has gone."""
_NOISE_BY_RESIDUALS, _NOISE_BY_DOUBT = 1.25, 0.76
"""What a pair's second residuals, and each play's doubt, foretell of the noise in two rolls of a trial."""
_STEP_SPREAD = 0.02
_DECIDED = 0.06
"""A spread of the game's payoff: about one upset in a thousand. Below it differences between plays are mostly noise."""
_CUBELESS_TIE_BREAK = 0.002
"""Breaks ties when the opponent should cash whatever is played, in case they do not."""
_RANDOM_ORDER = 1e-6
_POINTS = np.arange(26)
_RACE_EFFORT = 1e-4 * ((_POINTS + 5) // 6) + 2e-6 * _POINTS


class PlaySearch(Search[PlayVerdict]):
    """`seconds` is the CPU time that it can expect; with 0 the net alone decides."""

    def __init__(
        self,
        policy: Policy,
        situation: Situation,
        settings: SearchSettings,
        met: MatchEquityTable,
        seed: int,
        seconds: float,
    ) -> None:
        if situation.dice is None or situation.position.is_over:
            raise RulesError("a checker play needs dice, and a game that is not over")
        boards, steps = results_of(situation.position, situation.dice)
        nodes = play_nodes(boards, situation.stakes)
        payoffs = payoffs_for(situation, met, settings.cubeless)
        super().__init__(policy, situation, settings, payoffs, nodes, seed, seconds)
        self._lowest, self._highest = self._limits(nodes)
        self._legal_plays = len(boards) if steps[0] else 0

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
        most = max(round(_MOST_CANDIDATES * max(self._caution, 1) ** 2), settings.rolled_out_plays or 0)
        kept = np.argsort(-(nodes["value"] + tie_breaks + noise), kind="stable")[: None if policy.is_random else most]
        self._nodes, self._tie_breaks, self._noise = nodes[kept], tie_breaks[kept], noise[kept]
        self._results, self._steps = boards[kept], steps[kept].tolist()
        self._openness = 0.0 if is_exact or is_decided else float(openness_of(spread))
        self._doubts = doubts(policy, payoffs, self._nodes) * bool(self._openness)
        self._start_contest()

    def next_batch(self, seconds: float) -> Batch | None:
        if self._is_rollout:  # look-ahead is over, and has chosen the plays
            self._contest.drop(self._contenders()[self._settings.rolled_out_plays :])
        return super().next_batch(seconds)

    def verdict(self) -> PlayVerdict:
        contest = self._contest
        equities = np.array([contest.value(index) for index in range(len(self._nodes))])
        floors, best = self._floors(), contest.leader
        equities = np.where(self._nodes["action"] == PASS, floors, np.maximum(equities, floors))
        if floors.max() >= equities[best] and not self._is_rollout:
            best = int(floors.argmax())
        order = sorted(range(len(equities)), key=lambda index: (index != best, -equities[index]))
        if self._is_rollout:
            order = [index for index in order if index not in contest.pruned][: self._settings.rolled_out_plays]
        elif not self._policy.is_random:
            order = [index for place, index in enumerate(order) if place < _MOST_CANDIDATES or contest.trials(index)]
        rival = order[min(1, len(order) - 1)]
        candidates = tuple(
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
        trials = sum(candidate.trials for candidate in candidates)
        return PlayVerdict(candidates, self._legal_plays, trials, candidates[0].chances)

    def _floors(self) -> NDArray[np.float64]:
        """Trials keep look-ahead's answer to an immediate double. If they find a take too costly, it can be passed."""
        passed = self._tie_breaks - float(self._payoffs["cash"][0, 1])
        return np.where(self._nodes["action"] == ROLL, -np.inf, passed)

    def _start_contest(self) -> None:
        rolls, settings = self._nodes["rolls"], self._settings
        priors = (self._nodes["value"] + self._noise + self._tie_breaks).tolist()
        self._doubts = self._doubts * ~self._nodes["is_known"]
        errors = self._doubts * np.take(_DOUBTS_BY_ROLLS, rolls)
        if self._can_deepen:
            own = (_NOISE_BY_DOUBT * np.append(self._doubts, 0.0)) ** 2
            spreads = np.sqrt((_NOISE_BY_RESIDUALS * residual_spreads(self._nodes)) ** 2 + own[:, None] + own)
            left_behind, pruning = errors * (rolls < LOOK_AHEAD_ROLLS), (settings.confidence, settings.indifference)
            self._contest = DeepeningContest(priors, left_behind.tolist(), spreads, True, *pruning)
        else:
            self._contest = self._plain_contest(priors, errors.tolist(), _STEP_SPREAD * self._openness)
        self._contest.drop(np.flatnonzero(rolls < rolls.max()).tolist())
        self._prune()

    def _contenders(self) -> list[int]:
        return sorted(self._contest.alive, key=lambda index: -self._contest.gap(index, self._contest.leader).mean)

    def _open_pairs(self) -> list[tuple[int, int]]:
        return [(index, self._contest.leader) for index in self._contest.alive if index != self._contest.leader]

    def _count(self, candidates: Sequence[int], values: NDArray[np.float32]) -> None:
        self._contest.add(candidates, values if self._can_deepen else values + self._tie_breaks[list(candidates)])
        self._prune()

    def _prune(self) -> None:
        """Look-ahead is cheap, so it has all the caution. Trials go first to the plays that are most in doubt."""
        if not self._settings.prunes or self._is_rollout:
            return
        if self._caution > 1 and self._can_deepen:
            self._contest.prune()
            self._contest.look_again(self._caution)
        else:
            self._contest.prune(self._caution)


def _turned(chances: Chances) -> Chances:
    return (*chances[3:], *chances[:3])


def _base_noise(policy: Policy, values: NDArray[np.float64], results: Boards, seed: int) -> NDArray[np.float64]:
    """What a noisy or random base adds to its own values. Trials are free of it."""
    if not (policy.noise or policy.is_random):
        return np.zeros(len(values))
    normal = np.random.default_rng([seed, zlib.crc32(results.tobytes())]).standard_normal(len(values))
    return _RANDOM_ORDER * normal - values if policy.is_random else policy.noise * normal


def _tie_breaks(results: Boards) -> NDArray[np.float64]:
    """Too small to outweigh a real difference. In a race that is decided, they keep the mover heading home and off."""
    effort = results[:, THEIRS : THEIRS + 26] @ _RACE_EFFORT
    return np.asarray(effort.min() - effort, np.float64)
