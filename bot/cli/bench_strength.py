"""`rollgammon bench strength`."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bot.cli.help import Command
from bot.cli.thinking import AsJson, BasePlayer, NetFile, Pruning, Workers, checked_seconds, say, thinking_settings
from engine.errors import InputError

_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)(e-?\d+)?", re.ASCII)


class StrengthCommand(Command):
    """A command whose --time takes several numbers, as in `--time 0 0.1 1`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt_out: list[str] = []
        for word in args:
            if spelt_out[-2:-1] == ["--time"] and _NUMBER.fullmatch(word):
                spelt_out.append("--time")
            spelt_out.append(word)
        return super().parse_args(ctx, spelt_out)


def strength(
    file: Annotated[
        Path | None,
        typer.Argument(help="A file of graded decisions or values, as described above. By default the shipped one."),
    ] = None,
    time: Annotated[
        list[float] | None,
        typer.Option(
            metavar="S ...",
            help="The seconds for a decision, such as 0 0.01 0.1, with a run for each. By default 0, which is the net "
            "alone, unless you give --look-ahead or --load.",
        ),
    ] = None,
    look_ahead: Annotated[
        bool, typer.Option("--look-ahead", help="Score exact 2-ply look-ahead alone, without trials or a clock.")
    ] = False,
    peers: Annotated[
        bool, typer.Option("--peers", help="Score GNU Backgammon at 0 to 2-ply and Open Sage at 1 to 3-ply too.")
    ] = False,
    cubeless: Annotated[bool, typer.Option("--cubeless", help="Choose plays as if there were no cube.")] = False,
    first: Annotated[int | None, typer.Option(min=1, metavar="N", help="Use only the first N decisions.")] = None,
    rolled_out: Annotated[
        bool, typer.Option("--rolled-out", help='Leave out the lines that only look-ahead labelled ("tier": "3P").')
    ] = False,
    workers: Workers = None,
    depth: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="End each trial after this many rolls; 0 plays to the end. By default it grows with the time.",
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of the trials' dice; 0 by default.")] = None,
    player: BasePlayer = None,
    pruning: Pruning = None,
    strong_net: NetFile = None,
    fast_net: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this fast net in place of the shipped one.")
    ] = None,
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="How many of the worst decisions to show.")] = 3,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add each new run to this file, replacing one of the same player and level."),
    ] = None,
    load: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Show and plot these saved runs too. May be repeated.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Draw PR against CPU time in this .png, .svg or .pdf file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure the equity lost on graded decisions, and the CPU time spent on them.

    FILE has a JSON object on each line, with a "position". A checker play also has "dice", and "rolled_out" and
    "estimated", which map the position id after each play to its equity; "others" is the equity of any play that they
    leave out.

    A cube decision has the doubler's equities "no_double", "double_take" and "double_pass". With "has_double" and
    "has_take", it counts as one decision for each of them that is true.

    If lines have "standard_errors", as those from `make-validation --long` do, the standard errors that the search
    reports are checked too. A file of values has only "cubeless_equity", for the player on roll.
    """
    budgets = sorted({checked_seconds(seconds) for seconds in time or ([] if look_ahead or load else [0.0])})
    options = {
        "cubeless": cubeless or None,
        "depth": depth,
        "seed": seed,
        "strong_net": strong_net,
        "fast_net": fast_net,
    }
    cluster, engine = thinking_settings(None, workers, None, player=player, pruning=pruning, **options)

    from bot.lab.bench.cases import read_cases
    from bot.lab.bench.peer import PeerError
    from bot.lab.bench.plotting import check_plot_path, save_plot
    from bot.lab.bench.results import Results, Run
    from bot.lab.bench.strength import run_budgets, run_gnubg, run_look_ahead, run_sage
    from bot.lab.bench.strength_plot import draw
    from bot.lab.bench.strength_report import strength_fields, strength_text
    from engine.evaluate.net import DATA

    if plot:
        check_plot_path(plot)
    file = file or DATA / ("every-play-800.jsonl" if cubeless else "validation.jsonl")
    cases = read_cases(file, first, rolled_out)
    shown, kept = Results(file.name, cases, cubeless), Results(file.name, cases, cubeless)
    for path in load or []:
        shown.load(path)
    if save:
        if save.exists():
            kept.load(save)
        kept.save(save)

    def new_runs() -> Iterator[Run]:
        if budgets:
            yield from run_budgets(cases, budgets, cluster, engine, say)
        if look_ahead:
            yield run_look_ahead(cases, engine, say)
        for run_peer in (run_gnubg, run_sage) if peers else ():
            try:
                yield from run_peer(cases, cubeless)
            except PeerError as error:
                shown.absent.append(str(error))

    for run in new_runs():
        shown.add(run)
        say(f"{run.name}: {shown.measure} {shown.shown(shown.rating(run))}")
        if save:
            kept.add(run)
            kept.save(save)
    if not shown.runs:
        raise InputError("the loaded files hold no runs; give --time to measure one")
    try:
        print(json.dumps(strength_fields(shown, worst)) if as_json else strength_text(shown, worst), flush=True)
    finally:  # the plot is saved even if `| head` has closed the pipe
        if plot:
            save_plot(partial(draw, shown), plot)
