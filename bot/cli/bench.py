"""The `rollgammon bench` commands."""

import typer

from bot.cli.bench_clock import clock
from bot.cli.bench_cluster import cluster, scaling
from bot.cli.bench_judge import judge
from bot.cli.bench_paper import paper
from bot.cli.bench_review import review
from bot.cli.bench_speed import speed
from bot.cli.bench_strength import StrengthCommand, strength

bench = typer.Typer(help="Measure speed, strength and scaling, or repeat the paper.", no_args_is_help=True)
bench.command()(speed)
bench.command(cls=StrengthCommand)(strength)
bench.command()(judge)
bench.command()(scaling)
bench.command()(cluster)
bench.command()(clock)
bench.command()(review)
bench.command()(paper)
