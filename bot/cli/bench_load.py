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
"""A config has at most so many servers."""


class Victim(StrEnum):
    WORKER = "worker"
    SCHEDULER = "scheduler"


def load(
    matches: Annotated[int, typer.Option(metavar="N", min=1, max=MAX_MATCHES, help="Matches at a time.")] = 24,
    duration: Annotated[float, typer.Option(metavar="S", help="Seconds to play for.")] = 60,
    time: Annotated[float, typer.Option(metavar="S", help="The daemon's move_seconds.")] = 0.5,
    pace: Annotated[
        float, typer.Option(metavar="S", help="An opponent's mean time for a move: 0 is at once, 5 like a person.")
    ] = 0,
    length: Annotated[int, typer.Option(metavar="N", min=1, max=MAX_MATCH_LENGTH, help="Points in a match.")] = 5,
    workers: Annotated[int, typer.Option(metavar="N", min=0, max=64, help="Dask workers.")] = 2,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="The workers only sleep for each task's cost, so there can be many.")
    ] = False,
    spin: Annotated[int, typer.Option(metavar="N", min=0, max=64, help="Processes that spin beside the daemon.")] = 0,
    kill: Annotated[Victim | None, typer.Option(case_sensitive=False, help="What to kill halfway.")] = None,
    sample: Annotated[int, typer.Option(metavar="N", min=0, help="Plays to compare with look-ahead.")] = 4000,
    unhurried_sample: Annotated[
        int, typer.Option(metavar="N", min=0, help="Plays to compare with an unhurried search.")
    ] = 400,
    unhurried_time: Annotated[float, typer.Option(metavar="S", help="That search's CPU time for a play.")] = 1,
    keep: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A new folder in which to leave the log and the records.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the dice, the opponents' pace and the samples.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Play many matches at once, and report late moves, depth of search, loss, and use of the workers.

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
    from bot.daemon.signals import run_until_signal
    from bot.lab.bench.load.grading import Samples, grade
    from bot.lab.bench.load.report import report
    from bot.lab.bench.load.rig import Conditions
    from bot.lab.bench.load.run import faults, measure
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
        signal.signal(signal.SIGINT, signal.default_int_handler)  # judging takes a while, and may be stopped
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
