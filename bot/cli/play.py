"""`rollgammon play`."""

from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import BasePlayer, validated
from engine.errors import InputError


def play(
    context: typer.Context,
    length: Annotated[int, typer.Option(metavar="N", help="The match length, in points; 0 is money play.")] = 5,
    strength: Annotated[
        str,
        typer.Option(
            metavar="LEVEL",
            help="The bot's level: beginner, casual, strong, expert or best; or a PR to play at, such as 8.",
        ),
    ] = "expert",
    player: BasePlayer = None,
    clock: Annotated[
        str,
        typer.Option(
            metavar="CONTROL",
            help="The time control for both players: none, a name such as standard, or its keys as key=value,...",
        ),
    ] = "none",
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Your name, for the records.")] = "Guest",
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="A daemon's config; its servers are not used.")
    ] = None,
    state_dir: Annotated[Path | None, typer.Option(help="Where the match is recorded.", show_default="state")] = None,
    port: Annotated[
        int | None, typer.Option(metavar="P", help="The page's port; 0 takes any free one.", show_default="8642")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many local Dask workers to start.", show_default="one a core, up to 8"),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="A seed that makes the dice repeatable.")] = None,
    new: Annotated[bool, typer.Option("--new", help="Begin a new match even if one is unfinished.")] = False,
    browser: Annotated[bool, typer.Option(help="Open the page, or only print its address.")] = True,
) -> None:
    """Play a match against the bot in your browser, or go on with an unfinished one."""
    from bot.cli.playing import play_config, run_play
    from bot.config.thinking import ClusterSettings, EngineSettings
    from bot.web.play.terms import Terms

    terms = Terms(name.strip(), length, strength.strip().lower(), clock.strip().lower())
    if not 0 <= (port or 0) < 1 << 16:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    cluster = None if workers is None else validated(ClusterSettings, {"workers": workers})
    settings = play_config(config, state_dir, port, cluster)
    if player is not None:
        engine = validated(EngineSettings, settings.engine.model_dump() | {"player": player})
        settings = settings.model_copy(update={"engine": engine})
    sources = {key: context.get_parameter_source(key) for key in ("name", "length", "strength", "clock")}
    given = [key for key, source in sources.items() if source and source.name != "DEFAULT"]
    run_play(settings, terms, None if new else given, seed, browser)
