"""`rollgammon review`, `rollgammon import` and `rollgammon export`."""

from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import ConfigFile, NetFile, Scheduler, checked_seconds, thinking_settings, tolerate_any_name
from engine.errors import InputError

MOST_FILES_WITHOUT_WORKERS = 10
"""Up to this many files are reviewed without workers by default, because workers take some seconds to start."""

Time = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="The seconds to search each suspected error; 0 uses the net alone. By default a short, fixed amount "
        "of work is done.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How many local Dask workers to start. By default one for each core with over 10 matches, and "
        "otherwise none.",
    ),
]
StateDir = Annotated[
    Path | None, typer.Option(help="The folder with the records.", show_default="the config's, or state")
]
Jacoby = Annotated[bool | None, typer.Option(help="Set the Jacoby rule for money play, whatever the file says.")]
Beavers = Annotated[bool | None, typer.Option(help="Set whether money play allows beavers.")]
Crawford = Annotated[bool | None, typer.Option(help="Set whether matches have the Crawford rule.")]
Cube = Annotated[bool | None, typer.Option(help="Set whether there was a cube.")]


def review(
    matches: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Match files, folders or zip archives of them, or the ids of recorded matches."
        ),
    ],
    time: Time = None,
    mistakes: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Show the N worst mistakes as boards. By default 5 for one match, and none for several.",
        ),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="List every decision.")] = False,
    jacoby: Jacoby = None,
    beavers: Beavers = None,
    crawford: Crawford = None,
    cube: Cube = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    state_dir: StateDir = None,
    net: NetFile = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each match.")] = False,
) -> None:
    """Grade both players of each match, with their errors, performance rating (PR) and luck."""
    from bot.cli.reviewing import Output, review_named
    from bot.config.thinking import ClusterSettings
    from bot.thinker.review.sources import find_sources

    seconds, rules = _seconds(time), _rules(jacoby, beavers, crawford, cube)
    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    sources = find_sources(matches)
    if len(sources) > MOST_FILES_WITHOUT_WORKERS and (workers, scheduler, config) == (None, None, None):
        cluster = ClusterSettings()
    output = Output(as_json, full, 5 * (len(sources) == 1) if mistakes is None else mistakes)
    tolerate_any_name()
    if refused := review_named(sources, _records(config, state_dir), cluster, engine, seconds, rules, output):
        raise InputError(refused)


def import_(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Match files, folders or zip archives.")],
    time: Time = None,
    again: Annotated[
        bool, typer.Option("--again", help="Review matches again even if they were imported before.")
    ] = False,
    jacoby: Jacoby = None,
    beavers: Beavers = None,
    crawford: Crawford = None,
    cube: Cube = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    state_dir: StateDir = None,
    net: NetFile = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each file.")] = False,
) -> None:
    """Review match files and add them to the records, so that `history report` includes them."""
    from bot.cli.importing import ImportOptions, import_matches
    from bot.config.load import load_config
    from bot.config.thinking import ClusterSettings
    from bot.thinker.review.sources import find_sources

    options = ImportOptions(_seconds(time), _rules(jacoby, beavers, crawford, cube), again, as_json)
    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    sources = find_sources(files)
    if len(sources) > MOST_FILES_WITHOUT_WORKERS and (workers, scheduler) == (None, None):
        cluster = load_config(config).cluster if config else ClusterSettings()
    tolerate_any_name()
    if refused := import_matches(sources, _records(config, state_dir), cluster, engine, options):
        if len(sources) == 1:
            raise typer.Exit(2)  # the cause has been printed already
        raise InputError(f"{refused} of the {len(sources)} files could not be read")


def export(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...", help="A match file, the id of a recorded match, or a position as for analyze."
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A new file: .html, .sgf or .mat for a match; .svg or .png for a position.",
        ),
    ],
    dice: Annotated[str | None, typer.Option(metavar="31", help="For a position: the dice to show.")] = None,
    time: Time = None,
    jacoby: Jacoby = None,
    beavers: Beavers = None,
    crawford: Crawford = None,
    cube: Cube = None,
    config: ConfigFile = None,
    state_dir: StateDir = None,
    net: NetFile = None,
) -> None:
    """Write a reviewed match as a web page or for GNU Backgammon, or a position as a picture."""
    from bot.cli.exporting import export_to

    _, engine = thinking_settings(config, None, None, strong_net=net)
    rules = _rules(jacoby, beavers, crawford, cube)
    export_to(output, source, _records(config, state_dir), engine, _seconds(time), rules, dice)


def _seconds(time: float | None) -> float | None:
    return None if time is None else checked_seconds(time)


def _rules(jacoby: bool | None, beavers: bool | None, crawford: bool | None, cube: bool | None) -> dict[str, bool]:
    given = {"jacoby": jacoby, "beavers": beavers, "crawford": crawford, "cube": cube}
    return {rule: is_on for rule, is_on in given.items() if is_on is not None}


def _records(config: Path | None, state_dir: Path | None) -> Path:
    from bot.config.load import load_config

    return state_dir or (load_config(config).state_dir if config else Path("state"))
