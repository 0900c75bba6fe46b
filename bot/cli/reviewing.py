"""The work of `rollgammon review`: finding the matches, and printing each as it is done."""

import json
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bot.cli.thinking import say
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.services.logs import printable
from bot.services.records.database import FILE_NAME
from bot.services.records.matches import read_match
from bot.thinker.opening import COMPILING
from bot.thinker.review.files import appraiser_for
from bot.thinker.review.sources import MatchFile, Source, read_sources
from bot.thinker.review.spread import Outcome, ReviewJob, Standings, review_all
from bot.thinker.review.text import player_lines, review_lines
from engine.errors import InputError
from engine.jit import is_compiled
from engine.review.appraiser import Appraiser
from engine.review.report import summary_of
from engine.search.warm import warm_up

_RECORD_ID = re.compile(r"[0-9a-fA-F]{1,32}")


@dataclass(frozen=True, slots=True)
class Output:
    as_json: bool
    is_full: bool
    mistakes: int

    def lines(self, outcome: Outcome) -> Iterator[str]:
        review = outcome.review
        if self.as_json:
            fields = {"error": outcome.error} if review is None else review if self.is_full else summary_of(review)
            yield json.dumps({"file": outcome.name, **fields})
        elif review:
            yield from review_lines(printable(outcome.name), review, self.mistakes, self.is_full)
            yield ""


def review_named(
    sources: Sequence[Source],
    records: Path,
    cluster: ClusterSettings,
    engine: EngineSettings,
    seconds: float | None,
    rules: Mapping[str, bool],
    output: Output,
) -> str | None:
    """Reviews the matches, and prints each as it is done. It returns an error message if any could not be reviewed."""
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


def progress_bar() -> Progress:
    """Returns a progress bar on standard error, which shows only on a terminal. Other output goes above it."""
    console = Console(stderr=True, soft_wrap=True)
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )


def warm_appraiser(engine: EngineSettings, seconds: float | None) -> Appraiser:
    appraiser = appraiser_for(engine, seconds)
    if not is_compiled():
        say(COMPILING)
        warm_up()
    return appraiser


def names_a_record(name: str) -> bool:
    return bool(_RECORD_ID.fullmatch(name)) and not os.path.lexists(name)


def _job(file: MatchFile, records: Path, rules: Mapping[str, bool]) -> ReviewJob:
    if not names_a_record(file.name):
        return ReviewJob(file.name, file.data, rules)
    try:
        return ReviewJob(file.name, read_match(records, file.name).transcript)
    except InputError as error:
        return ReviewJob(file.name, InputError(f"there is no file {file.name}, and in {records / FILE_NAME} {error}"))
