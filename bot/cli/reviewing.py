"""The work of `rollgammon review`: finding the matches, and printing each as it is done."""

import io
import json
import os
import re
import sys
from collections.abc import Iterator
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
from bot.thinker.review.spread import Job, Outcome, file_job, match_files, review_all
from bot.thinker.review.standings import Standings
from bot.thinker.review.text import player_lines, review_lines
from engine.errors import InputError
from engine.jit import is_compiled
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


def names_of(arguments: list[str]) -> list[str]:
    """Each folder gives way to its match files. One without any stays, to be refused in its turn."""
    found = ([*map(str, match_files(Path(name)))] if os.path.isdir(name) else [] for name in arguments)  # noqa: PTH112
    return [name for argument, files in zip(arguments, found, strict=True) for name in files or [argument]]


def review_named(
    names: list[str],
    records: Path,
    cluster: ClusterSettings,
    engine: EngineSettings,
    seconds: float | None,
    output: Output,
) -> str | None:
    """Returns what to say if any could not be reviewed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    appraiser = appraiser_for(engine, seconds)
    if not is_compiled():
        say(COMPILING)
        warm_up()
    standings, refused, error = Standings(), 0, ""
    with _progress_bar() as bar:
        task, done = bar.add_task("Reviewing", total=len(names)), 0

        def advance(actions: int, total: int) -> None:
            bar.update(task, completed=done + actions / total)

        jobs = (_job(name, records) for name in names)
        with closing(review_all(jobs, appraiser, cluster, advance)) as outcomes:
            for done, outcome in enumerate(outcomes, 1):
                bar.update(task, completed=done)
                if outcome.review:
                    standings.add(outcome.review)
                else:
                    refused, error = refused + 1, printable(outcome.error)
                    if len(names) > 1 and not output.as_json:
                        say(error)
                if lines := list(output.lines(outcome)):
                    print("\n".join(lines), flush=True)
    if len(names) > 1 and (rows := standings.rows()):
        summary = "\n".join([f"Over {len(names) - refused} of {len(names)} matches:", *player_lines(rows)])
        (say if output.as_json else print)(summary)
    if refused:
        return error if len(names) == 1 else f"{refused} of the {len(names)} matches could not be read"
    return None


def _progress_bar() -> Progress:
    """On standard error, if that is a terminal. What is printed to the same terminal goes above it."""
    console = Console(stderr=True, soft_wrap=True)
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )


def _job(name: str, records: Path) -> Job:
    if os.path.isdir(name) and os.access(name, os.R_OK):  # noqa: PTH112 (never raises)
        return Job(name, InputError(f"the folder {name} has no .txt, .mat or .sgf file"))
    if os.path.lexists(name) or not _RECORD_ID.fullmatch(name):
        return file_job(name)
    try:
        return Job(name, read_match(records, name).transcript)
    except InputError as error:
        return Job(name, InputError(f"there is no file {name}, and in {records / FILE_NAME} {error}"))
