"""`rollgammon replay`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def replay(
    file: Annotated[Path, typer.Argument(help="The recording that a server's conversation_file key made.")],
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Show only the failures, warnings and differences.")
    ] = False,
    keep_going: Annotated[bool, typer.Option("--keep-going", help="Do not stop at the first of them.")] = False,
) -> None:
    """Replay a recorded conversation with a server, to see how the bot's client handles it.

    It stops, and exits with 1, where the client fails, warns, or acts differently from the recording. It needs no
    network.
    """
    from bot.lab.replaying import report

    sys.exit(0 if report(file, print, quiet, keep_going) else 1)
