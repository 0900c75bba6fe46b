"""The `rollgammon bench` commands. Each checks its options here, and `bot/lab/bench` does the measuring."""

import typer

from bot.cli.bench.decisions import StrengthCommand, judge, noise, paper, review, speed, strength
from bot.cli.bench.workers import clock, cluster, history, load, scaling
from bot.cli.help import PlainHelpCommand, PlainHelpGroup

bench = typer.Typer(
    cls=PlainHelpGroup, help="Measure speed, strength and scaling, or repeat the paper.", no_args_is_help=True
)
bench.command(cls=PlainHelpCommand)(speed)
bench.command(cls=StrengthCommand)(strength)
bench.command(cls=StrengthCommand)(noise)
bench.command(cls=PlainHelpCommand)(judge)
bench.command(cls=PlainHelpCommand)(scaling)
bench.command(cls=PlainHelpCommand)(cluster)
bench.command(cls=PlainHelpCommand)(clock)
bench.command(cls=PlainHelpCommand)(load)
bench.command(cls=PlainHelpCommand)(review)
bench.command(cls=PlainHelpCommand)(history)
bench.command(cls=PlainHelpCommand)(paper)
