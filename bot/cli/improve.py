"""`rollgammon improve`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.options import AsJson, Pruning, checked_seconds, progress_bar, say, thinking_settings, validated

DEFAULT_SECONDS = 0.75
_POSITIONS = 800


def improve(
    player: Annotated[
        str,
        typer.Argument(help="The base player: your own function, as mine.py:evaluate, or one of ours, such as lin-1."),
    ],
    time: Annotated[
        float | None, typer.Option(metavar="S", help="The most seconds for a move.", show_default=str(DEFAULT_SECONDS))
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most trials for each play. Without --time there is then no time limit, so the result is "
            "repeatable.",
        ),
    ] = None,
    positions: Annotated[
        int, typer.Option(min=2, max=_POSITIONS, metavar="N", help="Use only the first N positions.")
    ] = _POSITIONS,
    depth: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="End each trial after this many rolls, and use look-ahead and luck adjustment; 0 plays plain games "
            "to the end.",
        ),
    ] = None,
    pruning: Pruning = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of the trials' dice; 0 by default.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many local Dask workers to start.", show_default="one a core, up to 8"),
    ] = None,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="Use the [engine] table of this config.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result, as .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure the equity that a base player loses alone, and how much less it loses with rollouts.

    This is Tesauro and Galperin's experiment, on 800 graded plays. By default it takes five minutes on two cores.
    """
    from contextlib import closing

    from bot.config.thinking import ClusterSettings
    from bot.lab.bench.cases import Case, read_cases
    from bot.lab.bench.plotting import check_plot_path, save_plot
    from bot.lab.improvement import ComparedPlays, Experiment, describe, draw
    from bot.thinker.opening import warm_player
    from engine.evaluate.net import DATA

    truncation = {} if depth is None else {"depth": depth, "luck": depth > 0, "look_ahead": depth > 0}
    options = {"player": player, "max_trials": trials, "pruning": pruning, "seed": seed, **truncation}
    settings = thinking_settings(config, None, None, **options)[1]
    cluster = validated(ClusterSettings, {"workers": workers})
    seconds = checked_seconds(time) if time is not None else None if settings.max_trials else DEFAULT_SECONDS
    if plot:
        check_plot_path(plot)
    with closing(warm_player(settings, say)):  # a player that does not work is refused before any worker starts
        experiment = Experiment(settings, seconds)
    cases = read_cases(DATA / "every-play-800.jsonl", positions)
    results: list[tuple[Case, ComparedPlays]] = []
    try:
        with progress_bar() as bar:
            experiment.run(cases, cluster, results, partial(bar.advance, bar.add_task("Deciding", total=len(cases))))
    finally:  # an interrupted run still has a result
        if results:
            summary = experiment.summary(results)
            print(json.dumps(summary) if as_json else describe(summary), flush=True)
            if plot:
                save_plot(partial(draw, summary), plot)
