"""`rollgammon review`: it grades matches and prints them. `import` and `export` share its options."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.options import (
    ConfigFile,
    NetFile,
    Scheduler,
    checked_seconds,
    progress_bar,
    say,
    thinking_settings,
    tolerate_any_name,
)
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.config.thinking import ClusterSettings, EngineSettings
    from bot.thinker.review.sources import MatchFile, Source
    from bot.thinker.review.spread import Outcome, ReviewJob
    from engine.review.appraiser import Appraiser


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
    from bot.config.thinking import ClusterSettings
    from bot.thinker.review.sources import find_sources

    seconds, rules = optional_seconds(time), given_rules(jacoby, beavers, crawford, cube)
    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    sources = find_sources(matches)
    if len(sources) > MOST_FILES_WITHOUT_WORKERS and (workers, scheduler, config) == (None, None, None):
        cluster = ClusterSettings()
    output = Output(as_json, full, 5 * (len(sources) == 1) if mistakes is None else mistakes)
    tolerate_any_name()
    if refused := review_named(sources, records_folder(config, state_dir), cluster, engine, seconds, rules, output):
        raise InputError(refused)


def optional_seconds(time: float | None) -> float | None:
    return None if time is None else checked_seconds(time)


def given_rules(jacoby: bool | None, beavers: bool | None, crawford: bool | None, cube: bool | None) -> dict[str, bool]:
    given = {"jacoby": jacoby, "beavers": beavers, "crawford": crawford, "cube": cube}
    return {rule: is_on for rule, is_on in given.items() if is_on is not None}


def records_folder(config: Path | None, state_dir: Path | None) -> Path:
    from bot.config.load import load_config

    return state_dir or (load_config(config).state_dir if config else Path("state"))


_RECORD_ID = re.compile(r"[0-9a-fA-F]{1,32}")


@dataclass(frozen=True, slots=True)
class Output:
    as_json: bool
    is_full: bool
    mistakes: int

    def lines(self, outcome: "Outcome") -> Iterator[str]:
        from bot.services.logs import printable
        from bot.thinker.review.text import review_lines
        from engine.review.report import summary_of

        review = outcome.review
        if self.as_json:
            fields = {"error": outcome.error} if review is None else review if self.is_full else summary_of(review)
            yield json.dumps({"file": outcome.name, **fields})
        elif review:
            yield from review_lines(printable(outcome.name), review, self.mistakes, self.is_full)
            yield ""


def review_named(
    sources: "Sequence[Source]",
    records: Path,
    cluster: "ClusterSettings",
    engine: "EngineSettings",
    seconds: float | None,
    rules: Mapping[str, bool],
    output: Output,
) -> str | None:
    """Reviews the matches, and prints each as it is done. It returns an error message if any could not be reviewed."""
    from bot.services.logs import printable
    from bot.thinker.review.sources import read_sources
    from bot.thinker.review.spread import Standings, review_all
    from bot.thinker.review.text import player_lines

    appraiser = warm_appraiser(engine, seconds)
    standings, refused, error = Standings(), 0, ""
    with progress_bar() as bar:
        task, done = bar.add_task("Reviewing", total=len(sources)), 0

        def advance(actions: int, total: int) -> None:
            bar.update(task, completed=done + actions / total)

        jobs = (_job(file, records, rules) for file in read_sources(sources))
        with closing(review_all(jobs, appraiser, cluster, advance)) as outcomes:
            for done, outcome in enumerate(outcomes, 1):
                bar.update(task, completed=done)
                if outcome.review:
                    standings.add(outcome.review)
                else:
                    refused, error = refused + 1, printable(outcome.error)
                    if len(sources) > 1 and not output.as_json:
                        say(error)
                if lines := list(output.lines(outcome)):
                    print("\n".join(lines), flush=True)
    if len(sources) > 1 and (rows := standings.rows()):
        summary = "\n".join([f"Over {len(sources) - refused} of {len(sources)} matches:", *player_lines(rows)])
        (say if output.as_json else print)(summary)
    if refused:
        return error if len(sources) == 1 else f"{refused} of the {len(sources)} matches could not be read"
    return None


def warm_appraiser(engine: "EngineSettings", seconds: float | None) -> "Appraiser":
    from bot.thinker.opening import COMPILING
    from bot.thinker.review.files import appraiser_for
    from engine.jit import is_compiled
    from engine.search.warm import warm_up

    appraiser = appraiser_for(engine, seconds)
    if not is_compiled():
        say(COMPILING)
        warm_up()
    return appraiser


def names_a_record(name: str) -> bool:
    return bool(_RECORD_ID.fullmatch(name)) and not os.path.lexists(name)


def _job(file: "MatchFile", records: Path, rules: Mapping[str, bool]) -> "ReviewJob":
    from bot.services.records.database import FILE_NAME
    from bot.services.records.matches import read_match
    from bot.thinker.review.spread import ReviewJob

    if not names_a_record(file.name):
        return ReviewJob(file.name, file.data, rules)
    try:
        return ReviewJob(file.name, read_match(records, file.name).transcript)
    except InputError as error:
        return ReviewJob(file.name, InputError(f"there is no file {file.name}, and in {records / FILE_NAME} {error}"))
