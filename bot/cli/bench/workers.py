"""The `rollgammon bench` commands that put the workers and the daemon under load."""

import json
import signal
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bot.cli.options import AsJson, checked_seconds, say
from bot.cli.review import Time
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH

if TYPE_CHECKING:
    from bot.lab.bench.cluster import Throughput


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
