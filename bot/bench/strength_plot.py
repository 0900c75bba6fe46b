"""The picture of error against CPU time."""

from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

from bot.bench.results import Results, Run
from engine.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
_OWN_COLOURS = ("#d1391f", "#ee8f1c", "#8c1d4e", "#7a5230")
_PEER_COLOURS = ("#3a6ea5", "#4c9a7f", "#8a7fb5", "#777777")
_INK, _FAINT_INK, _GRID = "#1f2328", "#656d76", "#e6e8eb"
_STYLE = {
    "text.parse_math": False,  # names come from files
    "font.size": 11,
    "text.color": _INK,
    "axes.labelcolor": _FAINT_INK,
    "axes.edgecolor": _FAINT_INK,
    "xtick.color": _FAINT_INK,
    "ytick.color": _FAINT_INK,
}


def check_plot_path(path: Path) -> None:
    """Before a long run rather than after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot needs a name that ends in {', '.join(_SUFFIXES)}, not {path.name!r}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not find_spec("matplotlib"):
        raise InputError("--plot needs matplotlib, which comes with the extra `rollgammon[bench]`")


def save_plot(results: Results, path: Path) -> None:
    from matplotlib.style import context

    with context(_STYLE, after_reset=True):
        try:
            draw(results).savefig(path, dpi=170)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def draw(results: Results) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 5.4))
    axes = figure.add_axes((0.075, 0.115, 0.9, 0.735))
    colours = {False: cycle(_OWN_COLOURS), True: cycle(_PEER_COLOURS)}
    for runs in results.by_player.values():
        _draw_player(axes, results, sorted(runs, key=lambda run: run.cpu_seconds), next(colours[runs[0].is_peer]))
    _dress(axes)
    _label_levels(axes, results)
    processors = " and ".join(sorted({run.processor for run in results.runs}))
    sample = f"{len(results.cases):,} {'cubeless ' * results.cubeless}decisions of {results.file_name}"
    figure.text(0.075, 0.935, "Error against thinking time", size=17, weight="bold")
    figure.text(0.075, 0.885, f"{sample}; bars are one standard error. {processors}.", size=9.5, color=_FAINT_INK)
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


def _dress(axes: "Axes") -> None:
    axes.set_xscale("log")
    axes.margins(x=0.1)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(lambda seconds, _: f"{seconds:g} s" if seconds >= 1 else f"{1000 * seconds:g} ms")
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, high / 12), high)  # room for a labelled power of ten
    axes.xaxis.set_minor_formatter("")
    axes.set_xlabel("CPU time per decision")
    axes.set_ylabel("Error rate (PR); lower is better")
    axes.grid(color=_GRID)
    axes.set_axisbelow(True)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.legend(loc="upper right", facecolor="white", edgecolor="white", framealpha=0.9)


def _label_levels(axes: "Axes", results: Results) -> None:
    """Each label takes the corner of its point where it covers least of the lines and of the other labels."""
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
