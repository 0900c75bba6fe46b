"""Works out our figures, each with its standard error, from the journal of a finished run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bot.lab.bench.cases import Case
from bot.lab.bench.paper.contestant import NO_PRUNING, Contestant, ContestantPlay
from bot.lab.bench.paper.games import GameOutcome
from bot.lab.bench.paper.journal import Journal
from bot.lab.bench.paper.plan import PaperPlan, decision_tasks
from bot.lab.bench.paper.published import POINTS_PER_GAME, LossRow
from bot.lab.estimate import Estimate, ratio_of
from engine.errors import UnreadableError

Samples = NDArray[np.float64]

_RESAMPLES = 400


@dataclass(frozen=True)
class LossFigures:
    player: str
    pruning: str | None
    depth: int | None
    """The number of rolls in a trial, or 0 if trials play to the end."""
    base_loss: Estimate
    rollout_loss: Estimate
    ratio: Estimate | None
    """The base player's loss divided by the rollout player's, or None if the rollout player lost nothing."""
    cpu_seconds: float
    trials: float
    base_decisions_per_second: Estimate | None
    paper: LossRow


@dataclass(frozen=True)
class SetFigures:
    name: str
    positions: int
    rows: list[LossFigures]


@dataclass(frozen=True)
class Series:
    games: int
    points: Estimate
    adjusted_points: Estimate
    cpu_seconds: float


@dataclass(frozen=True)
class GameFigures:
    player: str
    base: Series
    rollout: Series
    paper_base: float
    paper_rollout: float


@dataclass(frozen=True)
class PruningFigures:
    player: str
    pruning: str | None
    max_trials: int | None
    positions: int
    loss: Estimate
    trials: Estimate
    saving: Estimate | None
    """How many times as many trials a search without pruning needs in order to lose as little."""


@dataclass(frozen=True)
class PaperFigures:
    cpu_seconds: float
    """The most CPU time for a move."""
    sets: list[SetFigures]
    games: list[GameFigures]
    pruning: list[PruningFigures]


@dataclass(frozen=True)
class _Decisions:
    losses: Samples
    trials: Samples
    cpu_seconds: Samples
    base_decisions: Samples


def figures_of(plan: PaperPlan, journal: Journal) -> PaperFigures:
    try:
        sets = [
            SetFigures(name, len(cases), [_loss_figures(plan, journal, row, cases) for row in plan.rows])
            for name, cases in plan.sets.items()
        ]
        games = [_game_figures(plan, journal, player) for player in plan.game_players]
        return PaperFigures(plan.cpu_seconds, sets, games, _pruning_figures(plan, journal))
    except (KeyError, TypeError, ValueError) as error:
        raise UnreadableError(f"{journal.path} is damaged ({error!r:.80}); use another --dir") from None


def trials_for_loss(loss: float, losses: Sequence[float], trials: Sequence[float]) -> float:
    """Interpolates the number of trials that gives this loss, on a logarithmic scale.

    `trials` must rise. For a loss beyond either end of the curve, it returns the trials at that end.
    """
    best_so_far = np.minimum.accumulate(losses)
    return float(np.exp(np.interp(-loss, -best_so_far, np.log(np.maximum(trials, 1)))))


def _decisions(journal: Journal, contestant: Contestant, cases: Sequence[Case]) -> _Decisions:
    decided = [ContestantPlay(*row) for task in decision_tasks(contestant, cases) for row in journal.results[task.key]]
    rows = [(case.losses[each.choice], *each[1:]) for case, each in zip(cases, decided, strict=True)]
    return _Decisions(*np.array(rows, np.float64).T)


def _loss_figures(plan: PaperPlan, journal: Journal, row: LossRow, cases: Sequence[Case]) -> LossFigures:
    contestant = plan.rollout_player(row)
    base, rollout = _decisions(journal, Contestant(row.player), cases), _decisions(journal, contestant, cases)
    return LossFigures(
        player=row.player,
        pruning=row.pruning,
        depth=contestant.settings.depth,
        base_loss=Estimate.of(base.losses.tolist()),
        rollout_loss=Estimate.of(rollout.losses.tolist()),
        ratio=ratio_of(base.losses, rollout.losses),
        cpu_seconds=float(rollout.cpu_seconds.mean()),
        trials=float(rollout.trials.mean()),
        base_decisions_per_second=ratio_of(rollout.base_decisions, rollout.cpu_seconds),
        paper=row,
    )


def _game_figures(plan: PaperPlan, journal: Journal, player: str) -> GameFigures:
    base, rollout = (_series(plan, journal, player, rolls_out) for rolls_out in (False, True))
    return GameFigures(player, base, rollout, *POINTS_PER_GAME[player])


def _series(plan: PaperPlan, journal: Journal, player: str, rolls_out: bool) -> Series:
    pairs = [GameOutcome(*row) for task in plan.game_tasks(player, rolls_out) for row in journal.results[task.key]]
    return Series(
        games=2 * len(pairs),
        points=Estimate.of(pair.points for pair in pairs),
        adjusted_points=Estimate.of(pair.points - pair.luck for pair in pairs),
        cpu_seconds=Estimate.of(pair.cpu_seconds for pair in pairs).mean,
    )


def _pruning_figures(plan: PaperPlan, journal: Journal) -> list[PruningFigures]:
    runs = {contestant: _decisions(journal, contestant, plan.pruning_cases) for contestant in plan.pruning_contestants}

    def unpruned(player: str) -> list[_Decisions]:
        return [run for each, run in runs.items() if (each.player, each.pruning) == (player, NO_PRUNING)]

    return [
        PruningFigures(
            contestant.player,
            contestant.pruning,
            contestant.max_trials,
            len(run.losses),
            Estimate.of(run.losses.tolist()),
            Estimate.of(run.trials.tolist()),
            None if contestant.pruning == NO_PRUNING else _saving(run, unpruned(contestant.player)),
        )
        for contestant, run in runs.items()
    ]


def _saving(pruned: _Decisions, unpruned: Sequence[_Decisions]) -> Estimate:
    """Estimates the factor by which pruning saves trials. Its error is a bootstrap over the positions."""

    def on(picks: NDArray[np.int64]) -> float:
        losses, trials = [run.losses[picks].mean() for run in unpruned], [run.trials[picks].mean() for run in unpruned]
        return trials_for_loss(pruned.losses[picks].mean(), losses, trials) / float(max(pruned.trials[picks].mean(), 1))

    size = len(pruned.losses)
    resampled = [on(picks) for picks in np.random.default_rng(0).integers(size, size=(_RESAMPLES, size))]
    return Estimate(on(np.arange(size)), float(np.std(resampled)) if size > 1 else None)
