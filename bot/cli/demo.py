"""`rollgammon demo`."""

from typing import Annotated

import typer

from bot.cli.options import checked_seconds, validated
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH

SHORTEST_SECONDS = 0.001
"""The time that is used for `--time 0`, since a time control cannot be zero. It leaves the net alone to choose."""


def demo(
    length: Annotated[
        int | None, typer.Option(metavar="N", help="The match length, in points.", show_default="3; 1 in a tournament")
    ] = None,
    seconds: Annotated[
        float,
        typer.Option("--time", metavar="S", help="The seconds for a move. In a tournament, this is the clock's delay."),
    ] = 0.5,
    tournament: Annotated[bool, typer.Option("--tournament", help="Play an eight-bot knock-out with clocks.")] = False,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many local Dask workers to start.", show_default="one a core, up to 8"),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of the dice.")] = None,
    watch: Annotated[
        bool,
        typer.Option(
            "--watch",
            help="Show the play in your browser, at a pace that you can follow, and keep the page up afterwards.",
        ),
    ] = False,
    port: Annotated[
        int | None, typer.Option(metavar="P", help="The page's port; 0 takes any free one.", show_default="8642")
    ] = None,
) -> None:
    """Watch the bot play a match against a sparring bot, on the built-in server and a local Dask cluster."""
    if length is None:
        length = 1 if tournament else 3
    if not 1 <= length <= MAX_MATCH_LENGTH:
        raise InputError(f"--length must be from 1 to {MAX_MATCH_LENGTH}, not {length}")
    seconds = max(checked_seconds(seconds), SHORTEST_SECONDS)

    from bot.config.operations import WebSettings
    from bot.config.thinking import ClusterSettings

    cluster = validated(ClusterSettings, {"workers": workers})
    web = validated(WebSettings, {} if port is None else {"port": port})

    from bot.lab.demo.show import run_demo

    run_demo(tournament, length, seconds, cluster, seed, watch, web)
