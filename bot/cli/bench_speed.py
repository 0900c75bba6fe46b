"""`rollgammon bench speed`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import AsJson, NetFile, say, thinking_settings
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
