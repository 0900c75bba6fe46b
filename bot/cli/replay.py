"""`rollgammon replay`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def replay(
    file: Annotated[Path, typer.Argument(help="A server's conversation_file.")],
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show only the findings.")] = False,
    keep_going: Annotated[bool, typer.Option("--keep-going", help="Do not stop at the first finding.")] = False,
) -> None:
    """Feed a recorded conversation with a server to the client.

    Stops, and exits with 1, where the client fails, warns or acts otherwise than recorded. It needs no network.
    """
    from bot.lab.replaying import report

    sys.exit(0 if report(file, print, quiet, keep_going) else 1)
