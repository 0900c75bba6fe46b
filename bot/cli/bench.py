"""The `rollgammon bench` commands. Each checks its options here, and `bot/lab/bench` does the measuring."""

import json
import re
import signal
import sys
from collections.abc import Iterator
from dataclasses import asdict
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from bot.cli.help import PlainHelpCommand, PlainHelpGroup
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
from bot.cli.review import Time
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH

if TYPE_CHECKING:
    from bot.lab.bench.cluster import Throughput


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


_FEWEST_SIMULATED = 8


def scaling(
    time: Annotated[float, typer.Option(min=0.1, max=60, metavar="S", help="The seconds for each decision.")] = 2.0,
    decisions: Annotated[int, typer.Option(min=2, help="How many decisions to time with each number of workers.")] = 3,
    real: Annotated[
        int, typer.Option(min=1, max=256, help="Measure 1, 2, 4 and so on real workers, up to this many.")
    ] = 2,
    simulated: Annotated[
        int, typer.Option(min=0, max=1024, help="Measure 8, 16, 32 and so on simulated workers, up to this many.")
    ] = 256,
    as_json: AsJson = False,
) -> None:
    """Measure trials per second as workers are added: first a few real ones, then many simulated ones."""
    import asyncio

    from bot.lab.bench.cluster import measure_throughput, simulate

    show = say if as_json else print

    async def measure() -> dict[str, Any]:
        show(f"Real workers, {decisions} decisions of {time:g} s each:")
        rows = []
        for workers in _doublings(1, real):
            rows.append(await measure_throughput(workers, time, decisions))
            show(_throughput_line(rows[-1]))
        trial_seconds, simulations = 1 / rows[0].bare_trials_per_second, []
        if sizes := _doublings(_FEWEST_SIMULATED, simulated):
            show(f"Simulated: real scheduler and workers, but a trial sleeps for its {1000 * trial_seconds:.2f} ms:")
            async for row in simulate(sizes, trial_seconds, time, decisions):
                simulations.append(asdict(row))
                show(
                    f"{row.workers:>4} workers {row.trials_per_second:>9,.0f} trials/s, "
                    f"efficiency {row.efficiency:.1%} ± {row.efficiency_error:.1%}, "
                    f"{row.tasks_per_second:.0f} tasks/s, scheduler {row.scheduler_load:.0%} of a core, {row.late} late"
                )
        return {"time": time, "decisions": decisions, "real": [asdict(row) for row in rows], "simulated": simulations}

    _warm_up()
    try:
        figures = asyncio.run(measure())
    except (TimeoutError, ChildProcessError) as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    if as_json:
        print(json.dumps(figures))


def cluster(
    workers: Annotated[int, typer.Option(min=1, max=256, help="How many local Dask workers to start.")] = 2,
    timed: Annotated[int, typer.Option(min=1, help="How many decisions to check for lateness.")] = 200,
    time: Annotated[
        float, typer.Option(min=0.01, max=60, metavar="S", help="The time limit of each of those decisions.")
    ] = 0.15,
    long: Annotated[
        int, typer.Option(min=2, help="How many decisions of 1 s to compare with the speed without Dask.")
    ] = 8,
    memory: Annotated[int, typer.Option(min=1, help="How many short decisions to watch memory over.")] = 2000,
    as_json: AsJson = False,
) -> None:
    """Measure late decisions, Dask's overhead and memory growth on local workers."""
    import asyncio

    from bot.lab.bench.cluster import measure_lateness, measure_memory, measure_throughput

    show = say if as_json else print
    _warm_up()
    lateness = asyncio.run(measure_lateness(workers, time, timed))
    show(
        f"{lateness.late} of {timed} decisions at {time:g} s were late, and {lateness.fallbacks} fell back; "
        f"median {1000 * lateness.median_seconds:.1f} ms, longest {1000 * lateness.longest_seconds:.1f} ms."
    )
    throughput = asyncio.run(measure_throughput(workers, 1.0, long))
    show(f"At 1 s, over {long} decisions: {_throughput_line(throughput).strip()}.")
    used = asyncio.run(measure_memory(workers, memory))
    show(f"Memory in MB after each tenth of {used.decisions:,} decisions:")
    for name, samples in (("largest worker", used.worker_megabytes), ("this process", used.daemon_megabytes)):
        show(f"  {name:<15}" + " ".join(f"{sample:.0f}" for sample in samples))
    if as_json:
        print(json.dumps({"lateness": asdict(lateness), "throughput": asdict(throughput), "memory": asdict(used)}))


def _warm_up() -> None:
    from bot.config.thinking import EngineSettings
    from bot.thinker.opening import warm_player

    warm_player(EngineSettings(), say)


def _doublings(first: int, last: int) -> list[int]:
    return [first << power for power in range((last // first).bit_length())]


def _throughput_line(row: "Throughput") -> str:
    return (
        f"{row.workers:>4} workers {row.trials_per_second:>9,.0f} trials/s, {row.share:.1%} ± {row.share_error:.1%} "
        f"of the bare kernel's {row.bare_trials_per_second:,.0f} on as many threads"
    )


def clock(
    decisions: Annotated[int, typer.Option(metavar="N", min=1, help="Stop after this many decisions.")] = 500,
    matches: Annotated[int, typer.Option(metavar="N", min=1, max=24, help="How many matches to play at a time.")] = 4,
    length: Annotated[
        int, typer.Option(metavar="N", min=1, max=MAX_MATCH_LENGTH, help="The match length, in points.")
    ] = 3,
    time_control: Annotated[
        str, typer.Option(metavar="CONTROL", help="The name of a time control, or its keys as key=value,...")
    ] = "bullet",
    lag: Annotated[float, typer.Option(metavar="S", help="Seconds added to each round trip.")] = 0.1,
    workers: Annotated[int, typer.Option(metavar="N", min=0, max=64, help="How many local Dask workers to start.")] = 2,
    kill_every: Annotated[float, typer.Option(metavar="S", help="Kill a worker every S seconds; 0 kills none.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the dice.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Check that the bot never loses on time, with network lag and dying workers.

    It plays on the club's clock, and reports how much time was left. It exits with 1 after a loss on time or an illegal
    move.
    """
    from bot.config.time_control import parse_control
    from bot.lab.bench.clock import ClockConditions, measure, report
    from bot.process.signals import exit_at_once, run_until_signal

    for option, seconds, most in (("--lag", lag, 10), ("--kill-every", kill_every, 3600)):
        if not 0 <= seconds <= most:
            raise InputError(f"{option} must be from 0 to {most} seconds, not {seconds:g}")
    conditions = ClockConditions(
        decisions, matches, length, parse_control(time_control), lag, workers, kill_every, seed
    )
    result = {}

    async def main() -> None:
        result.update(await measure(conditions, say))

    if run_until_signal(main()):
        exit_at_once(1)
    print(json.dumps(result) if as_json else "\n".join(report(result)))
    if result["lost_on_time"] or result["illegal"]:
        raise typer.Exit(1)


MAX_MATCHES = 256
"""The most matches at a time, which is the most servers that a config may have."""


class Victim(StrEnum):
    WORKER = "worker"
    SCHEDULER = "scheduler"


def load(
    matches: Annotated[
        int, typer.Option(metavar="N", min=1, max=MAX_MATCHES, help="How many matches to play at a time.")
    ] = 24,
    duration: Annotated[float, typer.Option(metavar="S", help="How many seconds to play for.")] = 60,
    time: Annotated[
        float, typer.Option(metavar="S", help="The daemon's time limit for a move (its move_seconds).")
    ] = 0.5,
    pace: Annotated[
        float,
        typer.Option(
            metavar="S", help="An opponent's mean seconds for a move: 0 answers at once, and 5 is like a person."
        ),
    ] = 0,
    length: Annotated[
        int, typer.Option(metavar="N", min=1, max=MAX_MATCH_LENGTH, help="The match length, in points.")
    ] = 5,
    workers: Annotated[int, typer.Option(metavar="N", min=0, max=64, help="How many Dask workers to start.")] = 2,
    simulated: Annotated[
        bool,
        typer.Option(
            "--simulated", help="Have the workers sleep instead of computing, so that a small machine can run many."
        ),
    ] = False,
    spin: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=64, help="How many other processes to run that each keep a core busy."),
    ] = 0,
    kill: Annotated[
        Victim | None, typer.Option(case_sensitive=False, help="Kill a worker or the scheduler halfway through.")
    ] = None,
    sample: Annotated[
        int, typer.Option(metavar="N", min=0, help="How many plays to compare afterwards with two rolls of look-ahead.")
    ] = 4000,
    unhurried_sample: Annotated[
        int, typer.Option(metavar="N", min=0, help="How many plays to compare afterwards with a longer search.")
    ] = 400,
    unhurried_time: Annotated[
        float, typer.Option(metavar="S", help="The CPU seconds of that longer search for each play.")
    ] = 1,
    keep: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A new folder in which to leave the log and the records.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the dice, the opponents' pace and the samples.")
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Play many matches at once, and report late moves, depth of search, equity lost and the use of the workers.

    Exits 1 if a match is lost, or if the log, the counters or the records miss a decision.
    """
    limits = [("--duration", duration, 1, 86400), ("--time", time, 0.05, 60), ("--pace", pace, 0, 60)]
    for option, seconds, least, most in [*limits, ("--unhurried-time", unhurried_time, 0.01, 600)]:
        if not least <= seconds <= most:
            raise InputError(f"{option} must be from {least} to {most} seconds, not {seconds:g}")
    if kill and not workers:
        raise InputError(f"with --workers 0 there is no {kill} to kill")
    if simulated and (kill or not workers):
        raise InputError("--simulated needs at least one worker, and does not go with --kill")

    import tempfile
    from contextlib import nullcontext

    from bot.config.thinking import EngineSettings
    from bot.lab.bench.load.grading import Samples, grade
    from bot.lab.bench.load.report import report
    from bot.lab.bench.load.rig import LoadConditions
    from bot.lab.bench.load.run import faults, measure
    from bot.process.signals import run_until_signal
    from bot.thinker.opening import warm_player

    conditions = LoadConditions(matches, duration, time, pace, length, workers, simulated, spin, kill, seed)
    samples = Samples(0, 0, unhurried_time) if simulated else Samples(sample, unhurried_sample, unhurried_time)
    result: dict[str, Any] = {}
    with nullcontext(_new_folder(keep)) if keep else tempfile.TemporaryDirectory(prefix="rollgammon-load-") as name:
        folder, player = Path(name), warm_player(EngineSettings(), say)

        async def main() -> None:
            result.update(await measure(conditions, player, folder, say))

        try:
            if run_until_signal(main()):
                raise typer.Exit(1)
        except OSError as error:
            say(f"rollgammon: {str(error) or 'a part of the test did not start in time'}")
            raise typer.Exit(1) from None
        # The grading takes a while, so signals must be able to stop it.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        say(f"Judging {result['decisions']['records']:,} decisions")
        result |= grade(folder / "state", result["began_at"], player, time, samples, seed)
    print(json.dumps(result) if as_json else "\n".join(report(result)))
    if faults(result):
        raise typer.Exit(1)


def _new_folder(path: Path) -> Path:
    try:
        path.mkdir(mode=0o700, parents=True)
    except OSError as error:
        raise InputError(f"--keep: cannot make the folder {path}: {error.strerror}") from None
    return path.absolute()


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


def history(
    matches: Annotated[int, typer.Option(min=1, max=10**5, metavar="N", help="How many matches to import.")] = 1000,
    length: Annotated[int, typer.Option(min=1, max=25, metavar="N", help="The match length, in points.")] = 7,
    workers: Annotated[
        int, typer.Option(min=1, max=256, metavar="N", help="How many local Dask workers to start.")
    ] = 2,
    time: Time = None,
    reported: Annotated[
        int, typer.Option(min=1, max=10**6, metavar="N", help="How many matches the timed report covers.")
    ] = 10_000,
    as_json: AsJson = False,
) -> None:
    """Measure how busy an import keeps its workers, its memory, and how long a report over many matches takes."""
    from bot.lab.bench.history import figures_text, measure

    figures = measure(matches, length, workers, None if time is None else checked_seconds(time), reported, say)
    print(json.dumps(asdict(figures)) if as_json else figures_text(figures))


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


bench = typer.Typer(
    cls=PlainHelpGroup, help="Measure speed, strength and scaling, or repeat the paper.", no_args_is_help=True
)
bench.command(cls=PlainHelpCommand)(speed)
bench.command(cls=StrengthCommand)(strength)
bench.command(cls=StrengthCommand)(noise)
bench.command(cls=PlainHelpCommand)(judge)
bench.command(cls=PlainHelpCommand)(scaling)
bench.command(cls=PlainHelpCommand)(cluster)
bench.command(cls=PlainHelpCommand)(clock)
bench.command(cls=PlainHelpCommand)(load)
bench.command(cls=PlainHelpCommand)(review)
bench.command(cls=PlainHelpCommand)(history)
bench.command(cls=PlainHelpCommand)(paper)


# `bench load --simulated` runs this module with a config, as a daemon whose workers only sleep.
if __name__ == "__main__":
    from bot.cli.run import run_daemon
    from bot.lab.bench.sleeping import sleep_work

    run_daemon(Path(sys.argv[1]), sleep_work)
