"""`rollgammon bench load`. Run as a module with a config, this is the daemon whose workers are simulated."""

import json
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bot.cli.thinking import AsJson, say
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH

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
    from bot.lab.bench.load.rig import Conditions
    from bot.lab.bench.load.run import faults, measure
    from bot.process.signals import run_until_signal
    from bot.thinker.opening import warm_player

    conditions = Conditions(matches, duration, time, pace, length, workers, simulated, spin, kill, seed)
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


if __name__ == "__main__":
    from bot.cli.running import run_daemon
    from bot.lab.bench.sleeping import sleep_work

    run_daemon(Path(sys.argv[1]), sleep_work)
