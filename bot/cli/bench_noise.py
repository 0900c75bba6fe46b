"""`rollgammon bench noise`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import AsJson, NetFile, checked_seconds, say, thinking_settings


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
