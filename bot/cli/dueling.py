"""The work of `rollgammon match` when GNU Backgammon is not the opponent."""

import json
from collections.abc import Callable
from contextlib import ExitStack, closing

import typer

from bot.cli.reviewing import progress_bar
from bot.cli.thinking import say
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.duel.series import Duel, Played, describe
from bot.lab.duel.sides import OwnSide, Side, SideError, UbgiSide
from bot.library.engine import open_engine
from engine.matchfiles.mat_writing import write_mat

Entrant = tuple[str | tuple[ClusterSettings, EngineSettings], float | None]
"""One side of a duel: a UBGI command or the settings of our own engine, and its seconds for a decision."""


def run_duel(
    entrants: tuple[Entrant, Entrant],
    length: int,
    count: int,
    cubeless: bool,
    seed: int,
    keep: Callable[[str, str], None] | None,
    as_json: bool,
) -> None:
    """Plays a series under our own referee, and prints its result. `keep` is given each match file's name and text."""
    played: list[Played] = []
    try:
        with ExitStack() as stack:
            first, second = (_side(*entrant, stack) for entrant in entrants)
            duel = Duel((first, second), length, cubeless or not (first.has_cube and second.has_cube), seed)
            with progress_bar() as bar:
                for number in bar.track(range(count), description="Playing"):
                    played.append(duel.play(number))
                    if keep:
                        keep(f"duel-{seed}-{number + 1}.mat", write_mat(played[-1].transcript))
    except SideError as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    finally:  # an interrupted series still has a result
        if played:
            summary = duel.summary(played)
            print(json.dumps(summary) if as_json else describe(summary))


def _side(who: str | tuple[ClusterSettings, EngineSettings], seconds: float | None, stack: ExitStack) -> Side:
    if not isinstance(who, str):
        return OwnSide(stack.enter_context(open_engine(*who, announce=say)), seconds or 0.0)
    side = stack.enter_context(closing(UbgiSide(who, seconds)))
    side.greet()
    return side
