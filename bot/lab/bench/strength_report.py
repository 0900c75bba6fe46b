"""Shows the results of `bench strength` as JSON, as text, or as a plot of error rate against CPU time."""

from dataclasses import asdict
from itertools import chain, cycle, pairwise
from typing import TYPE_CHECKING, Any

from bot.lab.bench.cases import Case, Choice, plays_by_choice
from bot.lab.bench.honesty import Honesty, Miss
from bot.lab.bench.peers import SAGE
from bot.lab.bench.phases import PHASES, phase_of
from bot.lab.bench.plotting import FAINT_INK, GRID
from bot.lab.bench.results import Results, Run
from bot.lab.estimate import Estimate
from engine.columns import in_columns
from engine.rules.diagram import diagram
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_GROUPS = PHASES, tuple(f"cube: {phase}" for phase in PHASES)


def strength_fields(results: Results, worst: int) -> dict[str, Any]:
    return {
        "file": results.file_name,
        "decisions": results.decisions,
        "cubeless": results.cubeless,
        "runs": [_run_fields(results, run, worst) for run in results.runs],
        "absent": results.absent,
    }


def strength_text(results: Results, worst: int) -> str:
    processors = " and ".join(sorted({run.processor for run in results.runs}))
    sample = f"{results.decisions} {_things(results)} of {results.file_name}{', cubeless' * results.cubeless}"
    meaning = "the mean distance in cubeless equity" if results.has_values else "500 times the mean equity lost"
    parts = [
        f"{sample}, on {processors}.\n"
        f"{results.measure} is {meaning}, ± one standard error. Change is from the line above, paired."
        + "\nSure is the part of it from plays that were rolled out against the best."
        * results.has_sure_losses,
        _overview(results),
        *results.absent,
        *_caveats(results),
        *(table for groups in _GROUPS if (table := _by_phase(results, groups))),
        *(_honesty_table(run.name, found) for run in results.runs if (found := _honesty_by_group(results, run))),
    ]
    own = [run for run in results.runs if not run.is_peer] or results.runs
    shown = max(own, key=lambda run: run.cpu_seconds)
    if blunders := _worst(results, shown, worst):
        parts.append(f"The worst {_things(results)} of {shown.name}:")
        parts += [_blunder_text(case, choice) for case, choice in blunders]
    return "\n\n".join(parts)


def _things(results: Results) -> str:
    return "values" if results.has_values else "decisions"


def _caveats(results: Results) -> list[str]:
    has_cubes = any(case.kind != "play" for case in results.cases)
    if has_cubes and any(run.player.startswith(SAGE) for run in results.runs):
        return [f"{SAGE}'s interface loads its nets again for each cube decision, and its CPU time includes that."]
    return []


def _run_fields(results: Results, run: Run, worst: int) -> dict[str, Any]:
    rating, name = results.rating(run), results.measure.lower()
    change, sure_change = (_change(results, run, only_sure) for only_sure in (False, True))
    return run.model_dump(exclude={"choices", "misses"}) | {
        name: asdict(rating),
        "loss": rating.mean / results.scale,
        f"{name}_change": asdict(change) if change else None,
        "sure_pr": asdict(results.rating(run, only_sure=True)) if results.has_sure_losses else None,
        "sure_pr_change": asdict(sure_change) if sure_change and results.has_sure_losses else None,
        "phases": {
            group: {"decisions": len(ratings), name: asdict(Estimate.of(ratings))}
            for group, ratings in _ratings_by_group(results, run).items()
        },
        "honesty": {group: asdict(each) for group, each in _honesty_by_group(results, run).items()},
        "worst": [
            {
                "position": gnubg_id(case.situation),
                "phase": _group_of(case),
                "chosen": _in_words(case, choice),
                "best": _in_words(case, case.best),
                "loss": case.loss(choice),
            }
            for case, choice in _worst(results, run, worst)
        ],
    }


def _change(results: Results, run: Run, only_sure: bool = False) -> Estimate | None:
    """Returns the change in rating from the player's previous level (a time limit or a depth), if there is one."""
    before = {after.name: before for before, after in pairwise(results.by_player[run.player])}.get(run.name)
    return results.change(before, run, only_sure) if before else None


def _overview(results: Results) -> str:
    sure_titles = ["Sure", "Change"] * results.has_sure_losses
    rows = [["", results.measure, "Loss", "Change", *sure_titles, "CPU ms", "Mean ms", "Longest ms"]]
    for run in results.runs:
        rating, change, sure_change = results.rating(run), _change(results, run), _change(results, run, only_sure=True)
        whole = [
            results.shown(rating),
            f"{rating.mean / results.scale:.5f}",
            results.shown(change, "+") if change else "",
        ]
        sure = [f"{results.rating(run, only_sure=True):.3f}", f"{sure_change:+.3f}" if sure_change else ""]
        seconds = run.cpu_seconds, run.mean_seconds, run.longest_seconds
        times = ["" if each is None else f"{1000 * each:,.2f}" for each in seconds]
        rows.append([run.name, *whole, *sure[: len(sure_titles)], *times])
    return in_columns(rows)


def _by_phase(results: Results, wanted: tuple[str, ...]) -> str:
    by_run = {run.name: _ratings_by_group(results, run) for run in results.runs}
    sizes = {group: str(len(ratings)) for group, ratings in next(iter(by_run.values())).items() if group in wanted}
    rows = [[f"{results.measure} by phase", *sizes], [_things(results), *sizes.values()]]
    rows += [[name, *(results.shown(Estimate.of(each[group])) for group in sizes)] for name, each in by_run.items()]
    return in_columns(rows) if sizes else ""


def _ratings_by_group(results: Results, run: Run) -> dict[str, list[float]]:
    ratings: dict[str, list[float]] = {group: [] for group in chain(*_GROUPS)}
    for case, choice in zip(results.cases, run.choices, strict=True):
        ratings[_group_of(case)] += [results.scale * loss for loss in case.loss_by_decision(choice)]
    return {group: each for group, each in ratings.items() if each}


def _honesty_by_group(results: Results, run: Run) -> dict[str, Honesty]:
    misses: dict[str, list[Miss]] = {group: [] for group in ("all", "plays", "cubes", *PHASES)}
    for case, own in zip(results.cases, run.misses, strict=False):
        for group in ("all", f"{case.kind}s", phase_of(case.situation.position)):
            misses[group] += own
    return {group: Honesty.of(each) for group, each in misses.items() if each}


def _honesty_table(name: str, by_group: dict[str, Honesty]) -> str:
    rows = [[name, "Gaps", "Within 2 errors", "Beyond 4", "Labels' share of variance"]]
    for group, each in by_group.items():
        shares = f"{each.within_two:.1%}", f"{each.beyond_four:.1%}", f"{each.labels_share:.0%}"
        rows.append([group, str(each.gaps), *shares])
    return in_columns(rows)


def _group_of(case: Case) -> str:
    return "cube: " * (case.kind == "cube") + phase_of(case.situation.position)


def _worst(results: Results, run: Run, count: int) -> list[tuple[Case, Choice]]:
    errors = [(case, choice) for case, choice in zip(results.cases, run.choices, strict=True) if case.loss(choice)]
    return sorted(errors, key=lambda error: -error[0].loss(error[1]))[:count]


def _blunder_text(case: Case, choice: Choice) -> str:
    return (
        f"{diagram(case.situation)}\n{gnubg_id(case.situation)} ({_group_of(case)})\n"
        f"Chose {_in_words(case, choice)}; best is {_in_words(case, case.best)}. Loss {case.loss(choice):.3f}."
    )


def _in_words(case: Case, choice: Choice) -> str:
    if case.kind != "play":
        return choice
    return write_play(case.situation.position, plays_by_choice(case.situation)[choice].steps)


_OWN_COLOURS = ("#d1391f", "#ee8f1c", "#8c1d4e", "#7a5230")
_PEER_COLOURS = ("#3a6ea5", "#4c9a7f", "#8a7fb5", "#777777")


def draw(results: Results) -> "Figure":
    """Draws each player's error rate against its CPU time."""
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
