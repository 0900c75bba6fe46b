"""`rollgammon train`, `train-players` and `make-validation`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.options import ConfigFile, NetFile, Scheduler, Workers, thinking_settings
from engine.errors import InputError


def train(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="The folder for the checkpoint and the nets.")
    ] = Path("training"),
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="shipped|DIR", help="Start from these nets, which are enlarged to the recipe's sizes."
        ),
    ] = None,
    recipe: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The training recipe, in TOML. By default that of the shipped nets."),
    ] = None,
    validation: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The graded decisions by which the best nets are chosen. By default the shipped file."
        ),
    ] = None,
    checkpoint_seconds: Annotated[int, typer.Option(metavar="S", min=0, help="The seconds between checkpoints.")] = 180,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="How many local Dask workers make training data. With 0, the default, one thread of this process "
            "does.",
        ),
    ] = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
) -> None:
    """Train a strong and a fast net by self-play, or resume a training run."""
    from bot.lab import training

    cluster, _ = thinking_settings(config, workers, scheduler)
    training.train(recipe, folder, validation, cluster, checkpoint_seconds, start)


def train_players(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="The folder for the checkpoint and the nets.")
    ] = Path("players"),
    choices: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=1,
            max=10**7,
            help="How many of the strong net's plays the one-layer nets learn to imitate.",
        ),
    ] = 100_000,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Train the nets of the weaker base players, or resume doing so."""
    from bot.lab import training

    training.train_players(folder, choices, thinking_settings(None, workers, scheduler)[0])


def make_validation(
    decisions: Annotated[int, typer.Argument(min=1, help="How many decisions to write.")],
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=1 << 30, help="The seed of the games.")] = 0,
    every_play: Annotated[
        bool, typer.Option("--every-play", help="Roll out every legal play, and close ones for longer.")
    ] = False,
    cubeful: Annotated[
        bool,
        typer.Option(
            "--cubeful",
            help="Write plays and cube decisions at match scores, from games between players of many styles.",
        ),
    ] = False,
    long: Annotated[
        bool,
        typer.Option(
            "--long",
            help="Like --cubeful, but with up to 5,184 trials to the end of the game, and with standard errors.",
        ),
    ] = False,
    close: Annotated[
        int | None,
        typer.Option(
            metavar="TRIALS",
            min=36,
            max=10**6,
            help="Write only close decisions, each rolled out with this many trials.",
        ),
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
    from bot.thinker.player import LoadedPlayer
    from engine.train.close_calls import roll_out_close_calls
    from engine.train.decisions import roll_out_game
    from engine.train.real_game import roll_out_real_game

    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    with_cube = partial(roll_out_real_game, is_long=long)
    label = with_cube if cubeful or long else partial(roll_out_game, every_play=every_play)
    if close:
        label = partial(roll_out_close_calls, trials=close)
    for line in validation_lines(partial(label, LoadedPlayer.load(engine).policy), decisions, seed, cluster):
        print(line, flush=True)
