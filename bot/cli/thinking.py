"""Options shared by the commands that think, and the settings that they make."""

import io
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from engine.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel

    from bot.config.thinking import ClusterSettings, EngineSettings

MAX_SECONDS = 86_400.0

Model = TypeVar("Model", bound="BaseModel")

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local Dask workers. By default 0: think in this process, on one core.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config", "-c", metavar="FILE", help="Take the engine and cluster tables of this config; options win."
    ),
]
NetFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Your own strong net.")]
BasePlayer = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The base player: strong, hidden-80, hidden-10, lin-3, lin-2, lin-1, random, or mine.py:evaluate.",
    ),
]
Pruning = Annotated[str | None, typer.Option(metavar="NAME", help="thorough or optimistic; by default in between.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def thinking_settings(
    config: Path | None, workers: int | None, scheduler: str | None, **engine_options: Any
) -> tuple["ClusterSettings", "EngineSettings"]:
    from bot.config.options import chosen_settings

    return chosen_settings(config, workers, scheduler, **engine_options)


def validated(model: type[Model], values: dict[str, Any]) -> Model:
    from bot.config.options import checked

    return checked(model, values)


def checked_seconds(seconds: float) -> float:
    if math.isnan(seconds) or not 0 <= seconds <= MAX_SECONDS:
        raise InputError(f"--time must be from 0 to {MAX_SECONDS:.0f} seconds, not {seconds:g}")
    return seconds


def tolerate_any_name() -> None:
    """A player's name may not fit the encoding of standard output."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """On standard error, since standard output may be read by a program."""
    print(text, file=sys.stderr, flush=True)
