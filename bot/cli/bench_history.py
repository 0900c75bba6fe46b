"""`rollgammon bench history`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from bot.cli.review import Time
from bot.cli.thinking import AsJson, checked_seconds, say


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
