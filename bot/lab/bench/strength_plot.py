"""Draws each player's error rate against its CPU time."""

from itertools import cycle
from typing import TYPE_CHECKING

from bot.lab.bench.plotting import FAINT_INK, GRID
from bot.lab.bench.results import Results, Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OWN_COLOURS = ("#d1391f", "#ee8f1c", "#8c1d4e", "#7a5230")
_PEER_COLOURS = ("#3a6ea5", "#4c9a7f", "#8a7fb5", "#777777")


def draw(results: Results) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 5.4))
    axes = figure.add_axes((0.075, 0.115, 0.9, 0.735))
    colours = {False: cycle(_OWN_COLOURS), True: cycle(_PEER_COLOURS)}
    for runs in results.by_player.values():
        _draw_player(axes, results, sorted(runs, key=lambda run: run.cpu_seconds), next(colours[runs[0].is_peer]))
    _dress(axes, "Mean error in equity" if results.has_values else "Error rate (PR)")
    _label_levels(axes, results)
    processors = " and ".join(sorted({run.processor for run in results.runs}))
    sample = f"{results.decisions:,} {'cubeless ' * results.cubeless}decisions of {results.file_name}"
    figure.text(0.075, 0.935, "Error against thinking time", size=17, weight="bold")
    figure.text(0.075, 0.885, f"{sample}; bars are one standard error. {processors}.", size=9.5, color=FAINT_INK)
    return figure


def _draw_player(axes: "Axes", results: Results, runs: list[Run], colour: str) -> None:
    is_peer, ratings = runs[0].is_peer, [results.rating(run) for run in runs]
    seconds, means = [run.cpu_seconds for run in runs], [rating.mean for rating in ratings]
    errors = [rating.standard_error or 0.0 for rating in ratings]
    axes.errorbar(seconds, means, errors, fmt="none", ecolor=colour, elinewidth=1.1, capsize=3, alpha=0.55)
    axes.plot(
        seconds,
        means,
        "o-",
        label=runs[0].player,
        color=colour,
        linewidth=1.6 if is_peer else 2.8,
        markersize=7 if is_peer else 9,
        markeredgecolor="white",
        zorder=3 if is_peer else 4,
    )


def _dress(axes: "Axes", measure: str) -> None:
    axes.set_xscale("log")
    axes.margins(x=0.1)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(lambda seconds, _: f"{seconds:g} s" if seconds >= 1 else f"{1000 * seconds:g} ms")
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, high / 12), high)  # makes the axis wide enough to have a labelled power of ten
    axes.xaxis.set_minor_formatter("")
    axes.set_xlabel("CPU time per decision")
    axes.set_ylabel(f"{measure}; lower is better")
    axes.grid(color=GRID)
    axes.set_axisbelow(True)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.legend(loc="upper right", facecolor="white", edgecolor="white", framealpha=0.9)


def _label_levels(axes: "Axes", results: Results) -> None:
    """Labels each point with its level, at the corner where the label covers least of the lines and other labels."""
    from matplotlib.transforms import Bbox

    lines = {line.get_label(): line for line in axes.lines}
    paths = [lines[player].get_path().transformed(axes.transData) for player in results.by_player]
    taken = []
    for run in results.runs:
        rating = results.rating(run)
        bar = [(run.cpu_seconds, rating.mean + sign * (rating.standard_error or 0.0)) for sign in (-1, 1)]
        taken.append(Bbox(axes.transData.transform(bar)).padded(4))
    for run in results.runs:
        point, colour = (run.cpu_seconds, results.rating(run).mean), lines[run.player].get_color()
        tries = []
        for right, up in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
            place = {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
            offset = 7 * right, 3 * up
            label = axes.annotate(run.level, point, offset, textcoords="offset points", color=colour, size=9.5)
            label.set(**place)
            box = label.get_window_extent()
            crossings = sum(path.intersects_bbox(box, filled=False) for path in paths)
            tries.append((2 * box.count_overlaps(taken) + crossings, label))
        best, *others = (label for _, label in sorted(tries, key=lambda each: each[0]))
        taken.append(best.get_window_extent())
        for label in others:
            label.remove()
