"""The `rollgammon` command. Command modules import the heavy packages inside their functions, so --help is instant."""

import os
import re
import sys

import typer

from bot.cli.analyze import analyze, rollout
from bot.cli.bench import bench
from bot.cli.club import club
from bot.cli.ctl import ctl
from bot.cli.demo import demo
from bot.cli.gnubg import external, match
from bot.cli.health import health
from bot.cli.history import history
from bot.cli.play import play
from bot.cli.replay import replay
from bot.cli.review import review
from bot.cli.run import check_config, run
from bot.cli.soak import soak
from bot.cli.train import make_validation, train, train_players
from bot.cli.worker import worker
from engine.errors import InputError

app = typer.Typer(
    help="A backgammon bot that thinks by Monte-Carlo rollouts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo)
app.command()(play)
app.command()(run)
app.command()(check_config)
app.command()(club)
app.command()(analyze)
app.command()(rollout)
app.command()(review)
app.command()(match)
app.command()(external)
app.command()(worker)
app.command()(history)
app.command()(ctl)
app.command()(health)
app.command()(replay)
app.command()(soak)
app.command()(train)
app.command()(train_players)
app.command()(make_validation)
app.add_typer(bench, name="bench")


def _not_an_option(argument: str) -> str:
    """Labels a bare XGID, which nearly always begins with a dash and would be taken for an option."""
    return f"XGID={argument}" if re.match(r"-[-a-zA-Z]{20,32}:", argument) else argument


def main() -> None:
    # `python -P` for the workers that multiprocessing starts, which would import from the current folder first.
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        app(list(map(_not_an_option, sys.argv[1:])))
    except InputError as error:
        print(f"rollgammon: {error}", file=sys.stderr)
        sys.exit(2)
