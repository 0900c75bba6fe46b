"""Works out our figures from a finished `bench paper`, and shows them beside Tesauro and Galperin's.

They are shown as text, JSON or a plot.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bot.lab.bench.cases import Case
from bot.lab.bench.paper.contestant import NO_PRUNING, Contestant, ContestantPlay, GameOutcome
from bot.lab.bench.paper.published import DECISIONS_PER_SECOND, POINTS_PER_GAME, LossRow
from bot.lab.bench.paper.run import Journal, PaperPlan, decision_tasks
from bot.lab.bench.plotting import FAINT_INK, GRID
from bot.lab.estimate import Estimate, ratio_of
from engine.columns import in_columns
from engine.errors import UnreadableError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    """The trials that a search without pruning needs to lose as little equity, as a multiple of the pruned search's."""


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
    """Estimates how many times as many trials a search without pruning needs to lose as little equity as a pruned one.

    The standard error comes from resampling the positions (a bootstrap).
    """

    def on(picks: NDArray[np.int64]) -> float:
        losses, trials = [run.losses[picks].mean() for run in unpruned], [run.trials[picks].mean() for run in unpruned]
        return trials_for_loss(pruned.losses[picks].mean(), losses, trials) / float(max(pruned.trials[picks].mean(), 1))

    size = len(pruned.losses)
    resampled = [on(picks) for picks in np.random.default_rng(0).integers(size, size=(_RESAMPLES, size))]
    return Estimate(on(np.arange(size)), float(np.std(resampled)) if size > 1 else None)


def paper_fields(figures: PaperFigures) -> dict[str, Any]:
    fields = asdict(figures)
    for row in (row for each in fields["sets"] for row in each["rows"]):
        row["paper"] = row["paper"]._asdict()
    return fields


def paper_text(figures: PaperFigures) -> str:
    heading = (
        f"Rollouts had at most {figures.cpu_seconds:g} CPU-seconds a move. Every ± is one standard error.\n"
        "In brackets are Tesauro and Galperin's figures, from their own players and positions and 32 IBM SP1 nodes."
    )
    parts = [heading, *map(_losses, figures.sets)]
    parts += [_games(figures)] if figures.games else []
    parts += [_pruning(figures)] if figures.pruning else []
    return "\n\n".join([*parts, _speed(figures)])


def row_name(row: LossFigures) -> str:
    rollout = f"{row.depth} steps" if row.depth else "full"
    return ", ".join(word for word in (row.player, rollout, row.pruning) if word)


def _losses(figures: SetFigures) -> str:
    rows = [
        (
            row_name(row),
            *(f"{row.base_loss:.4f}", f"({row.paper.base_loss:g})"),
            *(f"{row.rollout_loss:.4f}", f"({row.paper.rollout_loss:g})"),
            *(_written(row.ratio, ".1f"), f"({row.paper.ratio:g})"),
            *(f"{row.cpu_seconds:.2f}", f"({row.paper.seconds:g} s)" if row.paper.seconds else ""),
        )
        for row in figures.rows
    ]
    table = in_columns([("Player and rollout", "Base loss", "", "Rollout loss", "", "Ratio", "", "CPU s", ""), *rows])
    return f"Equity lost per decision, cubeless, on {figures.positions} positions of {figures.name}\n{table}"


def _games(figures: PaperFigures) -> str:
    rows = [("Player", "Games", "Luck-adjusted", "", "As played", "CPU s a move")]
    for each in figures.games:
        for name, series, theirs in (
            (each.player, each.base, each.paper_base),
            (f"{each.player} with rollouts", each.rollout, each.paper_rollout),
        ):
            points = f"{series.adjusted_points:+.3f}", f"({theirs:+.2f})", f"{series.points:+.2f}"
            rows.append((name, f"{series.games:,}", *points, f"{series.cpu_seconds:.2f}"))
    heading = "Points per game against our 80-unit net; the paper's opponent, TD-Gammon 2.1, is not available"
    return f"{heading}\n{in_columns(rows)}"


def _pruning(figures: PaperFigures) -> str:
    rows = [
        (
            f"{row.player}, {row.pruning}",
            f"{row.max_trials}",
            f"{row.trials:,.0f}",
            f"{row.loss:.4f}",
            _written(row.saving, ".2f"),
        )
        for row in figures.pruning
    ]
    table = in_columns(
        [("Player and pruning", "Most for a play", "Trials", "Loss", "Times fewer at equal loss"), *rows]
    )
    return f"What pruning saves, on {figures.pruning[0].positions} positions\n{table}"


def _speed(figures: PaperFigures) -> str:
    rows = [(row_name(row), _written(row.base_decisions_per_second, ",.0f")) for row in figures.sets[0].rows]
    heading = f"Base-player decisions per second of one core ({DECISIONS_PER_SECOND:,} from their whole machine)"
    return f"{heading}\n{in_columns(rows)}"


def _written(estimate: Estimate | None, spec: str) -> str:
    return "-" if estimate is None else format(estimate, spec)


_PAPER_COLOUR, _OWN_COLOURS = "#777777", ("#d1391f", "#3a6ea5")
_LANE = 0.25


def draw(figures: PaperFigures) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 6.4))
    axes = figure.add_axes((0.27, 0.1, 0.7, 0.77))
    rows = figures.sets[0].rows
    theirs = [(row.paper.base_loss, row.paper.rollout_loss, 0.0) for row in rows]
    _draw_lane(axes, "Tesauro and Galperin", _PAPER_COLOUR, -_LANE, theirs)
    for lane, (each, colour) in enumerate(zip(figures.sets, _OWN_COLOURS, strict=False)):
        ours = [
            (row.base_loss.mean, row.rollout_loss.mean, row.rollout_loss.standard_error or 0.0) for row in each.rows
        ]
        _draw_lane(axes, f"Ours, on {each.name}", colour, lane * _LANE, ours)
    axes.set_xscale("log")
    axes.margins(x=0.08)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("Equity lost per decision; lower is better")
    axes.set_yticks(range(len(rows)), [row_name(row) for row in rows])
    axes.invert_yaxis()
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=GRID)
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.legend(loc="lower right", facecolor="white", edgecolor="white")
    caption = "From the base player (hollow) to its rollout player (filled, with one standard error), and the ratio."
    figure.text(0.03, 0.945, "Base players, and their rollout players", size=17, weight="bold")
    figure.text(0.03, 0.905, caption, size=9.5, color=FAINT_INK)
    return figure


def _draw_lane(axes: "Axes", name: str, colour: str, offset: float, rows: list[tuple[float, float, float]]) -> None:
    """Draws one set of results.

    Each row is the base player's loss, the rollout player's, and the standard error of the rollout player's loss.
    """
    before, after, errors = zip(*rows, strict=True)
    heights = [number + offset for number in range(len(rows))]
    axes.hlines(heights, after, before, color=colour, linewidth=1.2, alpha=0.5)
    axes.plot(before, heights, "o", color=colour, markerfacecolor="white")
    axes.errorbar(after, heights, xerr=errors, fmt="o", color=colour, elinewidth=2, label=name)
    for base, rollout, height in zip(before, after, heights, strict=True):
        if rollout:
            text = f"{base / rollout:.1f}×"
            axes.annotate(text, (base, height), (8, 0), textcoords="offset points", va="center", color=colour, size=9)
