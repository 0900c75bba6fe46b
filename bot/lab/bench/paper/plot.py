"""Draws each base player's loss, before and after rollouts."""

from typing import TYPE_CHECKING

from bot.lab.bench.paper.figures import PaperFigures
from bot.lab.bench.paper.report import row_name
from bot.lab.bench.plotting import FAINT_INK, GRID

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
    """Draws one set of results. Each row is the base player's loss, the rollout player's, and the latter's error."""
    before, after, errors = zip(*rows, strict=True)
    heights = [number + offset for number in range(len(rows))]
    axes.hlines(heights, after, before, color=colour, linewidth=1.2, alpha=0.5)
    axes.plot(before, heights, "o", color=colour, markerfacecolor="white")
    axes.errorbar(after, heights, xerr=errors, fmt="o", color=colour, elinewidth=2, label=name)
    for base, rollout, height in zip(before, after, heights, strict=True):
        if rollout:
            text = f"{base / rollout:.1f}×"
            axes.annotate(text, (base, height), (8, 0), textcoords="offset points", va="center", color=colour, size=9)
