"""`rollgammon import`: it reviews match files, and adds each new match to the records."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.options import ConfigFile, NetFile, Scheduler, progress_bar, say, thinking_settings, tolerate_any_name
from bot.cli.review import (
    MOST_FILES_WITHOUT_WORKERS,
    Beavers,
    Crawford,
    Cube,
    Jacoby,
    StateDir,
    Time,
    Workers,
    given_rules,
    optional_seconds,
    records_folder,
    warm_appraiser,
)
from engine.errors import InputError

if TYPE_CHECKING:
    import sqlite3

    from bot.config.thinking import ClusterSettings, EngineSettings
    from bot.services.records.imports import SourceFile
    from bot.thinker.review.sources import MatchFile, Source
    from bot.thinker.review.spread import Outcome, ReviewJob
    from engine.rules.transcript import Transcript


@dataclass(frozen=True, slots=True)
class ImportOptions:
    seconds: float | None
    rules: Mapping[str, bool]
    again: bool
    as_json: bool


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
    from bot.config.load import load_config
    from bot.config.thinking import ClusterSettings
    from bot.thinker.review.sources import find_sources

    options = ImportOptions(optional_seconds(time), given_rules(jacoby, beavers, crawford, cube), again, as_json)
    cluster, engine = thinking_settings(config, workers, scheduler, strong_net=net)
    sources = find_sources(files)
    if len(sources) > MOST_FILES_WITHOUT_WORKERS and (workers, scheduler) == (None, None):
        cluster = load_config(config).cluster if config else ClusterSettings()
    tolerate_any_name()
    if refused := import_matches(sources, records_folder(config, state_dir), cluster, engine, options):
        if len(sources) == 1:
            raise typer.Exit(2)  # the cause has been printed already
        raise InputError(f"{refused} of the {len(sources)} files could not be read")


_SUMMARY = {
    "imported": "imported",
    "already kept": "already in the records",
    "position": "passed over as single positions",
    "refused": "not readable",
}


def import_matches(
    sources: "Sequence[Source]",
    state_dir: Path,
    cluster: "ClusterSettings",
    engine: "EngineSettings",
    options: ImportOptions,
) -> int:
    """Reviews each new match and stores it as soon as its review is done. It returns how many files were refused."""
    import sqlite3

    from bot.services.records.database import FILE_NAME
    from bot.thinker.review.sources import read_sources
    from bot.thinker.review.spread import review_all

    try:
        with closing(_opened(state_dir)) as database:
            appraiser = warm_appraiser(engine, options.seconds)
            with progress_bar() as bar:
                task = bar.add_task("Importing", total=len(sources))
                importer = _Importer(database, options, lambda: bar.advance(task))
                jobs = importer.jobs(read_sources(sources))
                try:
                    with closing(review_all(jobs, appraiser, cluster, in_order=False)) as outcomes:
                        for outcome in outcomes:
                            importer.keep(outcome)
                finally:
                    importer.sum_up(len(sources))
    except sqlite3.Error as error:
        raise InputError(f"cannot write {state_dir / FILE_NAME}: {error}") from None
    return importer.counts["refused"]


def _opened(state_dir: Path) -> "sqlite3.Connection":
    from bot.services.records.database import open_for_writing
    from bot.services.records.importer import BUSY_SECONDS

    try:
        return open_for_writing(state_dir, BUSY_SECONDS)
    except OSError as error:
        raise InputError(f"cannot make the folder {state_dir}: {error.strerror}") from None


class _Importer:
    """Chooses which files need a review, stores the finished reviews, and reports on each file."""

    def __init__(self, database: "sqlite3.Connection", options: ImportOptions, advance: Callable[[], None]) -> None:
        self.counts: Counter[str] = Counter()
        self._database, self._options, self._advance = database, options, advance
        self._under_review: dict[str, tuple[Transcript, SourceFile]] = {}
        """The matches that are being reviewed, by their fingerprints."""
        self._seen: set[str] = set()

    def jobs(self, files: "Iterable[MatchFile]") -> "Iterator[ReviewJob]":
        """Yields a review job for each match that the records lack. A job's name is its match's fingerprint."""
        for file in files:
            try:
                if job := self._job(file):
                    yield job
            except InputError as error:
                self._tell(file.name, "refused", error=str(error))

    def keep(self, outcome: "Outcome") -> None:
        from bot.services.records.gradings import Grading
        from bot.services.records.imports import store_import

        match, origin = self._under_review.pop(outcome.name)
        if outcome.review is None:
            self._tell(origin.file, "refused", error=f"{origin.file}: {outcome.error}")
            return
        store_import(self._database, match, Grading.of(match, outcome.review), origin)
        self._tell(origin.file, "imported", id=outcome.name, seconds=round(outcome.seconds, 3), notes=match.notes)

    def sum_up(self, total: int) -> None:
        parts = [f"{self.counts[status]} {words}" for status, words in _SUMMARY.items() if self.counts[status]]
        if left := total - self.counts.total():
            parts.append(f"{left} left to do; run the same command to go on")
        (say if self._options.as_json else print)(f"Of {total} file{'s' * (total != 1)}: {', '.join(parts)}.")

    def _job(self, file: "MatchFile") -> "ReviewJob | None":
        from bot.services.records.importer import examine
        from bot.thinker.review.spread import ReviewJob

        found = examine(self._database, file, self._options.rules, self._options.again)
        if found.match is None or found.id in self._seen:
            self._tell(file.name, "already kept")
            return None
        if found.status == "position":
            self._tell(file.name, "position", notes=found.match.notes)
            return None
        self._seen.add(found.id)
        self._under_review[found.id] = found.match, found.origin
        return ReviewJob(found.id, found.match)

    def _tell(self, name: str, status: str, error: str = "", notes: Sequence[str] = (), **more: object) -> None:
        from bot.services.logs import printable

        self.counts[status] += 1
        self._advance()
        if self._options.as_json:
            fields = {"file": name, "status": status, **more, "notes": notes, "error": error}
            print(json.dumps({key: value for key, value in fields.items() if value}), flush=True)
        elif error:
            say(printable(error))
        else:
            for note in notes:
                print(f"{printable(name)}: {note}", flush=True)
