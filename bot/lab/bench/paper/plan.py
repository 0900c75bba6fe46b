"""Lists what a run of `bench paper` measures, and divides it into tasks."""

import hashlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bot.lab.bench.cases import Case
from bot.lab.bench.paper.contestant import NO_PRUNING, Contestant, decide
from bot.lab.bench.paper.games import OPPONENT, play_pairs
from bot.lab.bench.paper.published import LOSSES, POINTS_PER_GAME, LossRow
from engine.rules.ids import gnubg_id
from engine.search.settings import PRUNING

_PRUNING_TRIALS = {"lin-1": (36, 144, 576), "hidden-80": (9, 36, 144)}
"""The limits on trials for each candidate in the runs without pruning. Runs with pruning use the largest."""
_BASE_PAIRS = 10
"""How many pairs of games a base player plays for each pair that its rollout player plays."""
_DECISIONS_IN_A_TASK = 10


@dataclass(frozen=True)
class Task:
    key: str
    function: Callable[[Contestant, Any], Sequence[Sequence[Any]]]
    contestant: Contestant
    items: Sequence[Any]


@dataclass(frozen=True)
class PaperPlan:
    sets: Mapping[str, Sequence[Case]]
    """The sets of graded positions by name, with the project's own first."""
    cpu_seconds: float
    pairs: int
    pruning_positions: int
    players: Collection[str]

    @property
    def rows(self) -> list[LossRow]:
        return [row for row in LOSSES if row.player in self.players]

    @property
    def game_players(self) -> list[str]:
        return [player for player in POINTS_PER_GAME if player in self.players and self.pairs]

    @property
    def pruning_contestants(self) -> list[Contestant]:
        contestants = []
        for player, limits in _PRUNING_TRIALS.items():
            if player in self.players:
                contestants += [Contestant(player, math.inf, NO_PRUNING, trials) for trials in limits]
                contestants += [Contestant(player, math.inf, name, limits[-1]) for name in PRUNING]
        return contestants

    @property
    def pruning_cases(self) -> Sequence[Case]:
        return next(iter(self.sets.values()))[: self.pruning_positions]

    def rollout_player(self, row: LossRow) -> Contestant:
        return Contestant(row.player, self.cpu_seconds, row.pruning)

    def game_tasks(self, player: str, rolls_out: bool) -> list[Task]:
        contestant, size = Contestant(player, self.cpu_seconds * rolls_out), 1 if rolls_out else _BASE_PAIRS
        chunks = [range(size * number, size * (number + 1)) for number in range(self.pairs)]
        return [Task(_key(contestant, OPPONENT.identity, seeds), play_pairs, contestant, seeds) for seeds in chunks]

    def tasks(self) -> list[Task]:
        """Lists all tasks, with the series interleaved so that the share done is also the share of the time."""
        contestants = [each for row in self.rows for each in (Contestant(row.player), self.rollout_player(row))]
        series = [decision_tasks(each, cases) for each in contestants for cases in self.sets.values()]
        series += [decision_tasks(each, self.pruning_cases) for each in self.pruning_contestants]
        series += [self.game_tasks(player, rolls_out) for player in self.game_players for rolls_out in (False, True)]
        placed = [(number / len(tasks), task) for tasks in series for number, task in enumerate(tasks)]
        return list({task.key: task for _, task in sorted(placed, key=lambda each: each[0])}.values())


def decision_tasks(contestant: Contestant, cases: Sequence[Case]) -> list[Task]:
    situations = [case.situation for case in cases]
    chunks = [situations[start : start + _DECISIONS_IN_A_TASK] for start in range(0, len(cases), _DECISIONS_IN_A_TASK)]
    return [Task(_key(contestant, *map(gnubg_id, chunk)), decide, contestant, chunk) for chunk in chunks]


def _key(contestant: Contestant, *work: object) -> str:
    return hashlib.sha256(f"{contestant.identity} {work}".encode()).hexdigest()[:20]
