"""The `rollgammon bench` commands."""

import typer

from bot.cli.bench_clock import clock
from bot.cli.bench_cluster import cluster, scaling
from bot.cli.bench_history import history
from bot.cli.bench_judge import judge
from bot.cli.bench_load import load
from bot.cli.bench_noise import noise
from bot.cli.bench_paper import paper
from bot.cli.bench_review import review
from bot.cli.bench_speed import speed
from bot.cli.bench_strength import StrengthCommand, strength
from bot.cli.help import Command, Group

bench = typer.Typer(cls=Group, help="Measure speed, strength and scaling, or repeat the paper.", no_args_is_help=True)
bench.command(cls=Command)(speed)
bench.command(cls=StrengthCommand)(strength)
bench.command(cls=StrengthCommand)(noise)
bench.command(cls=Command)(judge)
bench.command(cls=Command)(scaling)
bench.command(cls=Command)(cluster)
bench.command(cls=Command)(clock)
bench.command(cls=Command)(load)
bench.command(cls=Command)(review)
bench.command(cls=Command)(history)
bench.command(cls=Command)(paper)
