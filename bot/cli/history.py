"""`rollgammon history`."""

import json
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Final

import typer

from bot.cli.thinking import thinking_settings, tolerate_any_name
from engine.errors import InputError


class View(StrEnum):
    MATCHES = "matches"
    OPPONENTS = "opponents"
    RATING = "rating"
    CLOCK = "clock"
    TOURNAMENTS = "tournaments"
    REPORT = "report"
    SHOW = "show"
    EXPORT = "export"


def history(
    view: Annotated[
        View,
        typer.Argument(
            case_sensitive=False,
            help="What to show: matches, opponents, rating, clock, tournaments, report, show or export.",
        ),
    ] = View.MATCHES,
    match: Annotated[
        str | None,
        typer.Argument(help="For show and export: a match's id, or its first characters.", show_default="the newest"),
    ] = None,
    config: Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The daemon's config.")] = None,
    state_dir: Annotated[
        Path | None, typer.Option(help="The folder with the records, in place of --config.", show_default="state")
    ] = None,
    opponent: Annotated[str | None, typer.Option(help="Show only matches against this player.")] = None,
    server: Annotated[str | None, typer.Option(help="Show only matches on this server.")] = None,
    limit: Annotated[int, typer.Option(min=0, max=10**9, help="The most rows to show; 0 shows all.")] = 50,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="For export: a new .mat, .sgf or .html file.")
    ] = None,
    player: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For report: show one person's details. Repeat it for each of their names."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN", help="For report: count only matches since a time such as 7d, 4w, 1y or 2025-01-31."
        ),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="PERIOD", help="For report: group the matches by day, week, month or year.", show_default="month"
        ),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="For report: print CSV for a spreadsheet.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each row.")] = False,
) -> None:
    """Show recorded matches, results by opponent, the rating, the clock, tournaments or a player's progress."""
    from bot.services.records import display
    from bot.services.records.export import mat_text
    from bot.services.records.matches import list_with_imports, read_match
    from bot.services.records.reports import report
    from bot.services.records.tournaments import list_tournaments

    if match is not None and view not in (View.SHOW, View.EXPORT):
        raise InputError(f"only show and export take a match; for {view}, use --opponent or --server")
    if opponent and view is View.RATING:
        raise InputError("a rating belongs to a server, not to an opponent; use --server")
    if output and view is not View.EXPORT:
        raise InputError("--output is only for export")
    if as_json and view is View.EXPORT:
        raise InputError("export writes .mat; for JSON, use show")
    if (player or since or by or as_csv) and view is not View.REPORT:
        raise InputError("--player, --since, --by and --csv are only for report")
    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    folder = _state_dir(config, state_dir)
    tolerate_any_name()

    if view is View.REPORT:
        from bot.cli.history_report import print_report, read_since
        from bot.services.records.totals import Selection

        selection = Selection(read_since(since), opponent, server)
        form: Final = "json" if as_json else "csv" if as_csv else "text"
        print_report(folder, player or [], selection, (by or "month").lower(), limit or None, form)
        return
    if view in (View.SHOW, View.EXPORT):
        if match is None and not (newest := list_with_imports(folder, 1, opponent, server)):
            raise InputError("no such match has been recorded")
        record = read_match(folder, newest[0].id if match is None else match)
        if output and output.suffix.lower() in (".html", ".sgf"):
            from bot.cli.exporting import export_to

            export_to(output, [record.match.id], folder, thinking_settings(config, None, None)[1])
        elif view is View.EXPORT:
            _write(mat_text(record), output)
        else:
            print(*map(json.dumps, display.turn_rows(record)) if as_json else display.match_lines(record), sep="\n")
        return
    if view is View.TOURNAMENTS:
        entries = list_tournaments(folder, limit or None, opponent, server)
        lines = [json.dumps(asdict(one)) for one in entries] if as_json else display.tournament_lines(entries)
        for line in lines if entries or as_json else ["No tournament has been recorded."]:
            print(line)
        return
    if view is View.MATCHES:
        matches = list_with_imports(folder, limit or None, opponent, server)
        rows = [asdict(one) if as_json else display.match_summary(one) for one in matches]
    else:
        rows = report(folder, view, limit or None, opponent, server)
        if view is View.CLOCK and not as_json:
            rows = [display.clock_summary(row) for row in rows]
    for line in map(json.dumps, rows) if as_json else display.table(rows) if rows else ["Nothing has been recorded."]:
        print(line)


def _state_dir(config: Path | None, state_dir: Path | None) -> Path:
    from bot.config.load import load_config
    from bot.services.records.database import FILE_NAME

    if config and state_dir:
        raise InputError("give --config or --state-dir, not both")
    folder = load_config(config).state_dir if config else state_dir or Path("state")
    try:
        (folder / FILE_NAME).stat()
    except OSError as error:
        advice = "" if config or state_dir else "; name the daemon's --config or its --state-dir"
        raise InputError(f"no records at {folder / FILE_NAME} ({error.strerror}){advice}") from None
    return folder


def _write(text: str, output: Path | None) -> None:
    if output is None:
        print(text, end="")
        return
    try:
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
