"""The `rollgammon bench` commands that measure how well the engine decides, and how fast."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from bot.cli.help import PlainHelpCommand
from bot.cli.options import (
    AsJson,
    BasePlayer,
    NetFile,
    Pruning,
    Scheduler,
    Workers,
    checked_seconds,
    say,
    thinking_settings,
    validated,
)
from engine.errors import InputError

_MOST_SECONDS = 60


def speed(
    repeats: Annotated[
        int, typer.Option(min=2, max=1000, metavar="N", help="How often to repeat each measurement.")
    ] = 8,
    time: Annotated[float, typer.Option(metavar="S", help="Roughly the CPU seconds of each single measurement.")] = 0.2,
    strong_net: NetFile = None,
    fast_net: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this fast net in place of the shipped one.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Time evaluations, decisions and trials on one core, beside GNU Backgammon and Open Sage where installed."""
    if not 0 < time <= _MOST_SECONDS:
        raise InputError(f"--time must be above 0 and at most {_MOST_SECONDS} seconds, not {time:g}")
    _, engine = thinking_settings(None, None, None, strong_net=strong_net, fast_net=fast_net)

    from bot.lab.bench.speed import measure_speed, speed_fields, speed_text
    from bot.thinker.opening import warm_player

    measured = measure_speed(warm_player(engine, say), repeats, time)
    print(json.dumps(speed_fields(measured)) if as_json else speed_text(measured))


_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)(e-?\d+)?", re.ASCII)


class StrengthCommand(PlainHelpCommand):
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
    from bot.lab.bench.peers import PeerError
    from bot.lab.bench.plotting import check_plot_path, save_plot
    from bot.lab.bench.results import Results, Run
    from bot.lab.bench.strength import run_budgets, run_gnubg, run_look_ahead, run_sage
    from bot.lab.bench.strength_report import draw, strength_fields, strength_text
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


def noise(
    file: Annotated[
        Path | None, typer.Argument(help="A file written by `make-validation --close`. By default the shipped one.")
    ] = None,
    time: Annotated[
        list[float] | None,
        typer.Option(metavar="S ...", help="The CPU seconds for each pair of plays. By default 0.03 and 0.1."),
    ] = None,
    against_level_0: Annotated[
        bool, typer.Option("--against-level-0", help="Also measure trials that the net plays without look-ahead.")
    ] = False,
    first: Annotated[int | None, typer.Option(min=2, metavar="N", help="Use only the first N pairs.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of the trials' dice; 0 by default.")] = None,
    strong_net: NetFile = None,
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="How many of the largest misses to show.")] = 3,
    as_json: AsJson = False,
) -> None:
    """Measure the error in the gap between two close plays, by CPU time, against long rollouts."""
    budgets = sorted({checked_seconds(seconds) for seconds in time or (0.03, 0.1)})
    _, engine = thinking_settings(None, None, None, seed=seed, strong_net=strong_net)

    from bot.lab.bench.cases import read_cases
    from bot.lab.bench.noise import close_pairs, measure_noise, noise_fields, noise_text
    from bot.thinker.opening import warm_player
    from engine.evaluate.net import DATA

    pairs = close_pairs(read_cases(file or DATA / "references.jsonl"))[:first]
    runs = measure_noise(warm_player(engine, say), pairs, budgets, [0, None] if against_level_0 else [None], say)
    fields = noise_fields(pairs, runs, worst)
    print(json.dumps(fields) if as_json else noise_text(fields))


def judge(
    plays: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many plays to compare.")] = 4000,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the games that the plays come from.")] = 1,
    time: Annotated[
        float, typer.Option(metavar="S", help="Our seconds for a play. With 0, the net decides without any search.")
    ] = 0.1,
    strong_net: NetFile = None,
    fast_net: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this fast net in place of the shipped one.")
    ] = None,
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="How many of our worst plays to show.")] = 3,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Keep the positions and the other engines' answers in this file, and reuse those that it has.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare our plays with GNU Backgammon's at 2-ply, and let Open Sage at 3-ply judge where they differ.

    The plays are unforced, with contact, and from the shipped nets' games with the cube, for money and at match scores.
    """
    seconds = checked_seconds(time)
    cluster, engine = thinking_settings(None, None, None, strong_net=strong_net, fast_net=fast_net)

    from bot.lab.bench.judge import judge_fields, judge_text, run_judge
    from bot.lab.bench.peers import PeerError
    from bot.thinker.opening import check_settings

    check_settings(cluster, engine)
    try:
        judgement = run_judge(plays, seed, seconds, cluster, engine, save, say)
    except PeerError as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    print(json.dumps(judge_fields(judgement, worst)) if as_json else judge_text(judgement, worst))


def review(
    file: Annotated[str, typer.Argument(help="A match file that GNU Backgammon can read too.")],
    repeats: Annotated[
        int, typer.Option(min=1, max=100, metavar="N", help="How often to repeat each measurement.")
    ] = 3,
    as_json: AsJson = False,
) -> None:
    """Time the review of a match on one core, beside GNU Backgammon's own 2-ply analysis."""
    from bot.config.thinking import EngineSettings
    from bot.lab.bench.review import time_review, times_text
    from bot.thinker.opening import warm_player
    from bot.thinker.review.sources import read_bytes

    data = read_bytes(file)
    warm_player(EngineSettings(), say)
    times = time_review(data, file, repeats)
    print(json.dumps(asdict(times)) if as_json else times_text(times))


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
    from bot.lab.bench.paper.report import draw, figures_of, paper_fields, paper_text
    from bot.lab.bench.paper.run import Journal, PaperPlan, read_sets, run_plan
    from bot.lab.bench.plotting import check_plot_path, save_plot
    from engine.search.policy import BASES

    cluster = validated(ClusterSettings, {"workers": workers, "scheduler": scheduler})
    if plot:
        check_plot_path(plot)
    players = {validated(EngineSettings, {"player": name}).player_name for name in player or BASES}
    if not players <= BASES.keys():
        raise InputError("the paper has no row for the strong player; `bench strength` measures it")
    sets, pairs = read_sets(file, first or size.positions), size.pairs if pairs is None else pairs
    plan = PaperPlan(sets, seconds, pairs, size.pruning_positions, players)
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
