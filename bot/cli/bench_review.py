"""`rollgammon bench review`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from bot.cli.thinking import AsJson, say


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
