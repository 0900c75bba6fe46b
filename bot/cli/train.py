"""`rollgammon train` and `rollgammon make-validation`."""

from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import ConfigFile, NetFile, Scheduler, Workers, thinking_settings


def train(
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="For the checkpoint and the nets.")] = Path(
        "training"
    ),
    recipe: Annotated[Path | None, typer.Option(metavar="FILE", help="By default that of the shipped nets.")] = None,
    validation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rolled-out plays that choose the best nets; one is shipped.")
    ] = None,
    checkpoint_seconds: Annotated[int, typer.Option(metavar="S", min=0, help="Between checkpoints.")] = 180,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local Dask workers for labels. By default 0: one thread here.")
    ] = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
) -> None:
    """Learn a strong and a fast net by self-play, or resume doing so."""
    from bot import training

    cluster, _ = thinking_settings(config, workers, scheduler)
    training.train(recipe, folder, validation, cluster, checkpoint_seconds)


def make_validation(
    decisions: Annotated[int, typer.Argument(min=1, help="How many to write.")],
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=1 << 30, help="Of the games.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
) -> None:
    """Print rolled-out checker plays from self-play, as JSON Lines for `train` and `bench strength`."""
    from bot.thinker.player import Player
    from bot.training import validation_lines

    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    for line in validation_lines(Player.load(engine).policy, decisions, seed, cluster):
        print(line, flush=True)
