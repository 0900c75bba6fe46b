"""`rollgammon soak`."""

import json
import math
import shutil
import signal
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.options import AsJson, say
from engine.errors import InputError


def soak(
    matches: Annotated[int, typer.Option(min=1, max=100_000, help="How many matches to play.")] = 500,
    tournaments: Annotated[
        int, typer.Option(min=0, max=1000, help="How many tournaments to play after the matches.")
    ] = 4,
    at_once: Annotated[int, typer.Option(min=1, max=16, help="How many matches to play at a time.")] = 8,
    workers: Annotated[int, typer.Option(min=1, max=64, help="How many Dask workers to start.")] = 2,
    trials: Annotated[
        int | None,
        typer.Option(min=1, max=10**6, help="The most trials for each candidate play.", show_default="no limit"),
    ] = None,
    faults_per_match: Annotated[
        float, typer.Option(min=0, max=10, help="The mean number of faults for each match.")
    ] = 0.5,
    outage_seconds: Annotated[float, typer.Option(min=0, help="The length of the scheduler's first outage.")] = 120,
    seed: Annotated[int, typer.Option(help="The seed of the dice and of the order of the faults.")] = 1,
    keep: Annotated[bool, typer.Option("--keep", help="Keep the logs and records even if it passes.")] = False,
    as_json: AsJson = False,
) -> None:
    """Test the daemon with many matches and tournaments under random faults, all on this machine.

    It checks for illegal and late moves, forfeits, wrong records and growth in memory.
    """
    import asyncio
    import logging

    from bot.lab.soak import run

    if not math.isfinite(faults_per_match + outage_seconds):
        raise InputError("--faults-per-match and --outage-seconds should be ordinary numbers")
    plan = run.SoakPlan(matches, at_once, workers, trials, faults_per_match, outage_seconds, seed, tournaments)
    folder = Path(tempfile.mkdtemp(prefix="rollgammon-soak-"))
    logging.basicConfig(filename=folder / "soak.log", format="%(asctime)s %(name)s %(message)s")
    say(f"Logs and records are in {folder}")

    # SIGTERM is handled like Ctrl-C, so that the processes which the test started are ended too.
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        report = asyncio.run(run.soak(plan, folder, say))
    except ChildProcessError as error:
        sys.exit(f"rollgammon: {error}")
    failures = list(report.failures())
    fields = {"version": 1, "passed": not failures, "failures": failures, **asdict(report)}
    print(json.dumps(fields) if as_json else "\n".join(report.lines()))
    if not (failures or keep):
        shutil.rmtree(folder)
    sys.exit(1 if failures else 0)
