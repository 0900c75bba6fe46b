"""Formats our figures beside the paper's, as text and as JSON."""

from dataclasses import asdict
from typing import Any

from bot.lab.bench.columns import in_columns
from bot.lab.bench.paper.figures import LossFigures, PaperFigures, SetFigures
from bot.lab.bench.paper.published import DECISIONS_PER_SECOND
from bot.lab.estimate import Estimate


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
