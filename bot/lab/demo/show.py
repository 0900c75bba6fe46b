"""Starts either demo, and clears up after it."""

import io
import logging
import sys
from contextlib import AsyncExitStack

from rich.console import Console
from rich.text import Text

from bot.config.operations import WebSettings
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.demo.audience import Audience
from bot.lab.demo.match import play_match
from bot.lab.demo.tournament import play_tournament
from bot.process.signals import exit_at_once, run_until_signal
from bot.thinker.opening import open_thinker

ENGINE = EngineSettings(confidence=0.999)
"""The demo's engine settings, with which the search must be surer than usual before it drops a candidate.

At the default confidence, look-ahead settles most plays and few trials are seen.
"""


def run_demo(
    is_tournament: bool,
    length: int,
    seconds: float,
    cluster: ClusterSettings,
    seed: int | None,
    is_watched: bool,
    web: WebSettings,
) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show the board's characters
    console = Console(highlight=False, markup=False)
    if "port" not in web.model_fields_set:
        # A port that is in use needs no warning, since the address that was chosen is printed.
        logging.getLogger("bot.web").setLevel(logging.ERROR)
    audience = Audience(console, is_watched, web)
    play = play_tournament if is_tournament else play_match

    def announce(text: str) -> None:
        console.print(Text(f" {text}\n", "yellow"))

    async def main() -> None:
        async with AsyncExitStack() as stack:
            with console.status("Starting the engine and its workers"):
                thinker = await stack.enter_async_context(open_thinker(cluster, ENGINE, announce))
            await play(console, audience, thinker, length, seconds, seed)

    console.print(Text.assemble(("\n Rollgammon", "bold"), " plays backgammon by Monte-Carlo rollouts.\n"))
    if run_until_signal(main()) and not audience.is_lingering:
        console.print("\n Stopped.")
        exit_at_once(1)
