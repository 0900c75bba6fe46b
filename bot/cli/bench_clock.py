"""`rollgammon bench clock`."""

import json
from typing import Annotated

import typer

from bot.cli.thinking import AsJson, say
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH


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
    from bot.lab.bench.clock import Conditions, measure, report
    from bot.process.signals import exit_at_once, run_until_signal

    for option, seconds, most in (("--lag", lag, 10), ("--kill-every", kill_every, 3600)):
        if not 0 <= seconds <= most:
            raise InputError(f"{option} must be from 0 to {most} seconds, not {seconds:g}")
    conditions = Conditions(decisions, matches, length, parse_control(time_control), lag, workers, kill_every, seed)
    result = {}

    async def main() -> None:
        result.update(await measure(conditions, say))

    if run_until_signal(main()):
        exit_at_once(1)
    print(json.dumps(result) if as_json else "\n".join(report(result)))
    if result["lost_on_time"] or result["illegal"]:
        raise typer.Exit(1)
