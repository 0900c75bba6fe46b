"""`rollgammon train`, `train-players` and `make-validation`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import ConfigFile, NetFile, Scheduler, Workers, thinking_settings
from engine.errors import InputError


def train(
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="For the checkpoint and the nets.")] = Path(
        "training"
    ),
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="shipped|DIR", help="Go on from these nets, grown to the recipe's shapes."),
    ] = None,
    recipe: Annotated[Path | None, typer.Option(metavar="FILE", help="By default that of the shipped nets.")] = None,
    validation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Graded decisions that choose the best nets; one is shipped.")
    ] = None,
    checkpoint_seconds: Annotated[int, typer.Option(metavar="S", min=0, help="Between checkpoints.")] = 180,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local Dask workers for labels. By default 0: one thread here.")
    ] = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
) -> None:
    """Learn a strong and a fast net by self-play, or resume doing so."""
    from bot.lab import training

    cluster, _ = thinking_settings(config, workers, scheduler)
    training.train(recipe, folder, validation, cluster, checkpoint_seconds, start)


def train_players(
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="For the checkpoint and the nets.")] = Path(
        "players"
    ),
    choices: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=10**7, help="Of the strong net, for the one-layer nets."),
    ] = 100_000,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Train the nets of the weaker base players, or resume doing so."""
    from bot.lab import training

    training.train_players(folder, choices, thinking_settings(None, workers, scheduler)[0])


def make_validation(
    decisions: Annotated[int, typer.Argument(min=1, help="How many to write.")],
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=1 << 30, help="Of the games.")] = 0,
    every_play: Annotated[
        bool, typer.Option("--every-play", help="Roll out every legal play, and close ones for longer.")
    ] = False,
    cubeful: Annotated[
        bool, typer.Option("--cubeful", help="Plays and cube decisions at match scores, by players of every style.")
    ] = False,
    long: Annotated[
        bool, typer.Option("--long", help="As --cubeful, with up to 5,184 trials to the end, and standard errors.")
    ] = False,
    close: Annotated[
        int | None,
        typer.Option(metavar="TRIALS", min=36, max=10**6, help="Only close decisions, each with this many trials."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
) -> None:
    """Print rolled-out decisions from self-play, as JSON Lines for `train` and `bench strength`."""
    if (cubeful or long) and every_play:
        raise InputError(f"--every-play is for cubeless plays, and cannot go with {'--long' if long else '--cubeful'}")
    if close and (every_play or cubeful or long):
        raise InputError("--close has its own method, and cannot go with --every-play, --cubeful or --long")
    from bot.lab.training import validation_lines
    from bot.thinker.player import Player
    from engine.train.close_calls import roll_out_close_calls
    from engine.train.decisions import roll_out_game
    from engine.train.real_game import roll_out_real_game

    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    with_cube = partial(roll_out_real_game, is_long=long)
    label = with_cube if cubeful or long else partial(roll_out_game, every_play=every_play)
    if close:
        label = partial(roll_out_close_calls, trials=close)
    for line in validation_lines(partial(label, Player.load(engine).policy), decisions, seed, cluster):
        print(line, flush=True)
