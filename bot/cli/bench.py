"""The `rollgammon bench` commands."""

import typer

from bot.cli.bench_clock import clock
from bot.cli.bench_cluster import cluster, scaling

bench = typer.Typer(help="Measure speed, strength and scaling.", no_args_is_help=True)
bench.command()(scaling)
bench.command()(cluster)
bench.command()(clock)
