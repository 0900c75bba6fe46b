"""What several commands share: options, the settings that they make, and messages on standard error."""

import io
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from engine.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel
    from rich.progress import Progress

    from bot.config.thinking import ClusterSettings, EngineSettings


MAX_SECONDS = 86_400.0

Model = TypeVar("Model", bound="BaseModel")

Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="How many local Dask workers to start. With 0, the default, this process thinks on one core."
    ),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help="Use the [engine] and [cluster] tables of this config. Other options override them.",
    ),
]
NetFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Use this strong net in place of the shipped one.")]
BasePlayer = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The base player, which makes the moves in trials: strong, hidden-80, hidden-10, lin-3, lin-2, "
        "lin-1, random, or your own function as mine.py:evaluate.",
    ),
]
Pruning = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="How soon the search drops candidates: thorough (late) or optimistic (early). The default is in between.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def thinking_settings(
    config: Path | None, workers: int | None, scheduler: str | None, **engine_options: Any
) -> tuple["ClusterSettings", "EngineSettings"]:
    from bot.config.load import chosen_settings

    return chosen_settings(config, workers, scheduler, **engine_options)


def validated(model: type[Model], values: dict[str, Any]) -> Model:
    from bot.config.load import checked

    return checked(model, values)


def checked_seconds(seconds: float) -> float:
    if math.isnan(seconds) or not 0 <= seconds <= MAX_SECONDS:
        raise InputError(f"--time must be from 0 to {MAX_SECONDS:.0f} seconds, not {seconds:g}")
    return seconds


def tolerate_any_name() -> None:
    """Makes standard output escape the characters that it cannot encode, which a player's name may contain."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Prints a message on standard error, since standard output may be read by a program."""
    print(text, file=sys.stderr, flush=True)


def progress_bar() -> "Progress":
    """Returns a progress bar on standard error, which shows only on a terminal. Other output goes above it."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, soft_wrap=True)
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )
