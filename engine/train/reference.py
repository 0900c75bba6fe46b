"""Rollouts to grade players by. No prior value counts, and nothing is extrapolated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.met import shipped_met
from engine.evaluate.outlook import DOUBT
from engine.evaluate.payoffs import Payoffs, payoffs_for
from engine.rules.boards import Boards
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from engine.search.contest import Contest
from engine.search.nodes import Nodes, cube_nodes, judge, look_ahead, play_nodes
from engine.search.policy import Policy
from engine.search.rollout import Batch, run_batch
from engine.search.trials import LONGEST_TRIAL, LOOK_AHEAD_ROLLS


@dataclass(frozen=True)
class _Rollout:
    depth: int
    most_doubt: float
    blocks: Sequence[range]
    """After each block of trials, the plays that are clearly worse than the best have had enough."""
    spread: float
    """Expected of the difference between two plays in one trial."""
    confidence: float


@dataclass(frozen=True)
class Effort:
    """How a decision with the cube is labelled."""

    kept: Sequence[tuple[int, float]]
    """After no roll of look-ahead, one and two: how many plays go on, and how far behind, beside the net's doubt."""
    plays: _Rollout
    cube: _Rollout


class PlayLabel(NamedTuple):
    equity: float
    stages: int
    """Of four: the net, two rolls of look-ahead, and trials."""
    error: float
    """Of its gap to the best play, if both had trials."""


class CubeLabel(NamedTuple):
    equities: dict[str, float]
    errors: dict[str, float]


def _blocks(*ends: int) -> tuple[range, ...]:
    return tuple(range(*each) for each in pairwise((0, *ends)))


_SHORT = _Rollout(10, math.inf, _blocks(12, *range(36, 361, 36)), 0.057, 0.99)
USUAL = Effort(
    ((12, 0.12), (6, 0.05), (4, 0.015)),
    _Rollout(12, 0.028, _blocks(18, 36, 72, 108), 0.1, 0.97),
    _Rollout(LONGEST_TRIAL, math.inf, _blocks(108), 0.3, 0.97),
)
"""Two plays share most of the net's bias, and trials to the end would need six times the work for the same noise."""
_TO_THE_END = _Rollout(LONGEST_TRIAL, math.inf, _blocks(432, 648, 972, 1296, 1944, 2592, 3888, 5184), 0.2, 0.98)
LONG = Effort(((32, 0.25), (16, 0.12), (6, 0.025)), _TO_THE_END, _TO_THE_END)
"""Fit to judge a search of several seconds."""
_NO_DOUBLE, _TAKE, _PASS = range(3)


def roll_out_all(policy: Policy, results: Boards, seed: int) -> list[float]:
    """The mover's cubeless money equity for each result of one roll. Every play gets trials, of ten rolls."""
    payoffs, nodes = payoffs_for(Situation(OPENING), shipped_met(), cubeless=True), play_nodes(results, Stakes())
    judge(policy, payoffs, nodes)
    for index in range(len(nodes)):
        look_ahead(policy, payoffs, nodes, index, LOOK_AHEAD_ROLLS)
    contest = _compared(policy, payoffs, nodes, seed, _SHORT)
    return [contest.value(index) for index in range(len(nodes))]


def roll_out_plays(policy: Policy, situation: Situation, results: Boards, seed: int, effort: Effort) -> list[PlayLabel]:
    """With the cube, for the mover. A play that is dropped keeps its gap to the leader."""
    payoffs, nodes = payoffs_for(situation, shipped_met(), cubeless=False), play_nodes(results, situation.stakes)
    judge(policy, payoffs, nodes)
    equities, stages, alive = nodes["value"].copy(), np.ones(len(nodes), int), np.arange(len(nodes))
    errors = np.zeros(len(nodes))
    doubt = math.exp(nodes["outlook"][equities.argmax(), DOUBT])
    for rolls, (most, behind) in enumerate(effort.kept, 1):
        alive = alive[np.argsort(-equities[alive], kind="stable")[:most]]
        alive = alive[equities[alive] > equities[alive[0]] - behind - 1.5 * doubt]
        if len(alive) == 1 or nodes["is_known"][alive].all():
            break
        if rolls <= LOOK_AHEAD_ROLLS:
            for index in alive.tolist():
                look_ahead(policy, payoffs, nodes, index, rolls)
            deeper = nodes["value"][alive]
        else:
            contest = _compared(policy, payoffs, nodes[alive], seed, effort.plays)
            deeper = np.array([contest.value(place) for place in range(len(alive))])
            errors[alive] = [contest.gap(place, int(deeper.argmax())).error for place in range(len(alive))]
        equities += deeper[0] - equities[alive[0]]
        equities[alive] = deeper
        stages[alive] += 1
    return list(map(PlayLabel, equities.tolist(), stages.tolist(), errors.tolist()))


def roll_out_cube(policy: Policy, situation: Situation, seed: int, effort: Effort) -> CubeLabel:
    """The doubler's equities. Trials end when both decisions are clear."""
    payoffs, nodes = payoffs_for(situation, shipped_met(), cubeless=False), cube_nodes(situation)
    judge(policy, payoffs, nodes)
    for index in range(len(nodes)):
        look_ahead(policy, payoffs, nodes, index, LOOK_AHEAD_ROLLS)
    how, cash = effort.cube, float(payoffs["cash"][0, 0])
    contest = Contest([0.0] * 3, [math.inf] * 3, how.spread, how.confidence, indifference=0.0)
    for numbers in how.blocks:
        values = _trials(policy, payoffs, nodes, seed, numbers, how.depth, how.most_doubt)
        contest.add((_NO_DOUBLE, _TAKE, _PASS), np.column_stack([values, np.full(len(values), cash)]))
        answer = _TAKE if contest.gap(_TAKE, _PASS).mean < 0 else _PASS
        if contest.is_decided(_TAKE, _PASS) and contest.is_decided(_NO_DOUBLE, answer):
            break
    held, taken = contest.gap(_NO_DOUBLE, _PASS), contest.gap(_TAKE, _PASS)
    return CubeLabel(
        {"no_double": cash + held.mean, "double_take": cash + taken.mean, "double_pass": cash},
        {"no_double": held.error, "double_take": taken.error, "difference": contest.gap(_NO_DOUBLE, _TAKE).error},
    )


def _compared(policy: Policy, payoffs: Payoffs, nodes: Nodes, seed: int, how: _Rollout) -> Contest:
    contest = Contest(nodes["value"].tolist(), [math.inf] * len(nodes), how.spread, how.confidence, indifference=0.0)
    for numbers in how.blocks:
        alive = contest.alive
        contest.add(alive, _trials(policy, payoffs, nodes[alive], seed, numbers, how.depth, how.most_doubt))
        contest.prune()
        if len(contest.alive) == 1:
            break
    return contest


def _trials(
    policy: Policy, payoffs: Payoffs, nodes: Nodes, seed: int, numbers: range, depth: int, most_doubt: float = math.inf
) -> NDArray[np.float32]:
    candidates = tuple(range(len(nodes)))
    batch = Batch(0, candidates, nodes.tobytes(), payoffs.tobytes(), seed, numbers, depth, True, most_doubt)
    return run_batch(policy, batch, math.inf).values
