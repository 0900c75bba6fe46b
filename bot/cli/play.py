"""`rollgammon play`: it runs a daemon with no servers, so that a person can play on its page."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.options import BasePlayer, validated
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.config.settings import Config
    from bot.config.thinking import ClusterSettings
    from bot.web.play.terms import Terms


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


def play_config(
    file: Path | None, state_dir: Path | None, port: int | None, cluster: "ClusterSettings | None"
) -> "Config":
    """Returns the config for `play`. The file may be a running daemon's config, so its servers are left out."""
    from bot.config.load import load_config
    from bot.config.settings import Config

    config = load_config(file) if file else Config()
    web: dict[str, object] = {"enabled": True, "play": True, "port": config.web.port if port is None else port}
    if not config.web.enabled:
        # A config whose page is off may have no token, so the page is kept to loopback.
        web |= {"host": "127.0.0.1", "allowed_hosts": ()}
    changes = {
        "servers": (),
        "state_dir": (state_dir or config.state_dir).absolute(),
        "web": config.web.model_copy(update=web),
        "cluster": cluster or config.cluster,
    }
    return config.model_copy(update=changes)


def run_play(
    config: "Config", terms: "Terms", given: Collection[str] | None, seed: int | None, opens_browser: bool
) -> None:
    """Runs a daemon with no servers, and opens a match on its page.

    `given` names the terms that the user chose, and an unfinished match that agrees with them is resumed. If `given` is
    None, a new match always begins.
    """
    from bot.config.settings import LogSettings
    from bot.daemon.daemon import Daemon
    from bot.process.signals import exit_at_once, run_until_signal
    from bot.services.logs import logging_to_stderr
    from bot.services.records.recorder import MatchRecorder
    from bot.services.records.reviewer import Reviewer
    from bot.thinker.opening import open_thinker
    from bot.web.play.match import BOT, PERSON
    from bot.web.play.terms import BOT_NAME
    from bot.web.site import Site, open_in_browser

    terms.control(config.controls)
    site = Site(config.web, terms, seed)
    daemon: Daemon | None = None

    async def greet(daemon: Daemon) -> None:
        if site.address is None:
            daemon.stop()
            return
        if unfinished := None if given is None else site.unfinished(terms, given):
            address, saved = unfinished
            score = f"{saved.terms.name} {saved.score[PERSON]}, {BOT_NAME} {saved.score[BOT]}"
            print(f"Your unfinished match goes on ({score}). To begin another instead, use --new.")
        else:
            address = site.invite(terms)
        print(f"Your match is at {address}\nIt is saved in {config.state_dir}. Ctrl-C stops the bot.", flush=True)
        if opens_browser:
            open_in_browser(address)

    async def main() -> None:
        nonlocal daemon
        async with open_thinker(config.cluster, config.engine, print) as thinker:
            daemon = Daemon(config, thinker)
            reviewing = [Reviewer(config).listen] if config.review.enabled else []
            await daemon.run([MatchRecorder(config.state_dir).listen, *reviewing, site.serve, greet])

    def stop() -> bool:
        if daemon:
            daemon.stop()
        return daemon is not None

    print("Starting the engine.", flush=True)
    # Only warnings are logged, because the daemon's usual log would show the player its equities.
    with logging_to_stderr(LogSettings(level="warning")):
        was_cut_short = run_until_signal(main(), stop)
    if was_cut_short:
        exit_at_once(0)
    if site.address is None:
        raise InputError(f"web.host: the page cannot listen on {config.web.host}")
