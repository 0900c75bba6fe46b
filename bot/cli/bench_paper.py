"""`rollgammon bench paper`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from bot.cli.thinking import AsJson, Scheduler, checked_seconds, say, validated
from engine.errors import InputError


class _Size(NamedTuple):
    cpu_seconds: float
    positions: int | None
    pairs: int
    pruning_positions: int


_FULL, _QUICK = _Size(0.5, None, 40, 300), _Size(0.1, 100, 5, 30)


def paper(
    file: Annotated[
        Path | None, typer.Argument(help="A file of graded plays to report on, beside the shipped one.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Finish in a few minutes, with fewer positions, games and trials.")
    ] = False,
    time: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="The most CPU seconds for a move.", show_default=f"{_FULL[0]}; quick {_QUICK[0]}"
        ),
    ] = None,
    first: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Use only the first N positions of each file.",
            show_default=f"all; quick {_QUICK[1]}",
        ),
    ] = None,
    pairs: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=10_000,
            metavar="N",
            help="How many pairs of games each rollout player plays; 0 plays none.",
            show_default=f"{_FULL[2]}; quick {_QUICK[2]}",
        ),
    ] = None,
    player: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Measure only this base player. It may be repeated.")
    ] = None,
    folder: Annotated[
        Path,
        typer.Option("--dir", metavar="DIR", help="The folder that keeps the results, so that a run can be resumed."),
    ] = Path("paper"),
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many local Dask workers to start.", show_default="one a core, up to 8"),
    ] = None,
    scheduler: Scheduler = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Draw the losses in this .png, .svg or .pdf file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Repeat Tesauro and Galperin's experiments, and print our figures beside theirs."""
    size = _QUICK if quick else _FULL
    seconds = size.cpu_seconds if time is None else checked_seconds(time)
    if not seconds:
        raise InputError("--time must be above 0, or there are no rollouts to measure")

    from bot.config.thinking import ClusterSettings, EngineSettings
    from bot.lab.bench.paper.figures import figures_of
    from bot.lab.bench.paper.journal import Journal
    from bot.lab.bench.paper.plan import Plan
    from bot.lab.bench.paper.plot import draw
    from bot.lab.bench.paper.report import paper_fields, paper_text
    from bot.lab.bench.paper.run import read_sets, run_plan
    from bot.lab.bench.plotting import check_plot_path, save_plot
    from engine.search.policy import BASES

    cluster = validated(ClusterSettings, {"workers": workers, "scheduler": scheduler})
    if plot:
        check_plot_path(plot)
    players = {validated(EngineSettings, {"player": name}).player_name for name in player or BASES}
    if not players <= BASES.keys():
        raise InputError("the paper has no row for the strong player; `bench strength` measures it")
    sets, pairs = read_sets(file, first or size.positions), size.pairs if pairs is None else pairs
    plan = Plan(sets, seconds, pairs, size.pruning_positions, players)
    journal = Journal(folder)
    try:
        run_plan(plan, journal, cluster)
    except KeyboardInterrupt:
        say(f"Stopped. What is finished is in {journal.path}, and the same command resumes.")
        raise typer.Exit(1) from None
    figures = figures_of(plan, journal)
    try:
        print(json.dumps(paper_fields(figures)) if as_json else paper_text(figures), flush=True)
    finally:  # the plot is saved even if `| head` has closed the pipe
        if plot:
            save_plot(partial(draw, figures), plot)
