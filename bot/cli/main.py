"""The `rollgammon` command. Command modules import the heavy packages inside their functions, so --help is instant."""

import os
import re
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from bot.cli.analyze import analyze, rollout
from bot.cli.bench import bench
from bot.cli.calibrate import calibrate
from bot.cli.club import club
from bot.cli.ctl import ctl
from bot.cli.demo import demo
from bot.cli.export import export
from bot.cli.health import health
from bot.cli.help import PlainHelpCommand, PlainHelpGroup
from bot.cli.history import history
from bot.cli.import_ import import_
from bot.cli.improve import improve
from bot.cli.init import init
from bot.cli.match import external, match
from bot.cli.play import play
from bot.cli.replay import replay
from bot.cli.review import review
from bot.cli.run import check_config, run
from bot.cli.soak import soak
from bot.cli.train import make_validation, train, train_players
from bot.cli.ubgi import ubgi
from bot.cli.worker import worker
from engine.errors import InputError

app = typer.Typer(
    cls=PlainHelpGroup,
    help="A backgammon bot that thinks by Monte-Carlo rollouts.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 120},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Play": [demo, play, analyze, rollout, review, import_, export, external, ubgi],
    "Run": [init, check_config, run, ctl, health, history, replay, club, worker],
    "Measure": [match, improve, soak, train, train_players, make_validation, calibrate],
}
for _heading, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(_command.__name__.rstrip("_").replace("_", "-"), cls=PlainHelpCommand, rich_help_panel=_heading)(
            _command
        )
app.add_typer(bench, name="bench", rich_help_panel="Measure")
_WITHOUT_THE_ENGINE = ("init", "check-config", "ctl", "health", "history", "replay", "club")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"rollgammon {version('rollgammon')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    if context.invoked_subcommand not in _WITHOUT_THE_ENGINE:
        from bot.process.limits import check_limits

        check_limits()


def _not_an_option(argument: str) -> str:
    """Puts `XGID=` before a bare XGID, which nearly always begins with a dash and would be taken for an option."""
    return f"XGID={argument}" if re.match(r"-[-a-zA-Z]{20,32}:", argument) else argument


def main() -> None:
    # This is `python -P` for the workers that multiprocessing starts. Without it they would import from the current
    # folder first.
    os.environ["PYTHONSAFEPATH"] = "1"
    # numpy starts its BLAS threads when it is imported. Our matrices are too small to gain from them, and on a busy
    # machine a product that waits for one can make a move late.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1"))
    try:
        app(list(map(_not_an_option, sys.argv[1:])), prog_name="rollgammon")
    except InputError as error:
        print(f"rollgammon: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        sys.exit("rollgammon: out of memory; free some, or raise the limit that `ulimit -v` or the container sets")
