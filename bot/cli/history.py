"""`rollgammon history`: it shows the recorded matches, and reports on them as text, JSON or CSV."""

import csv
import json
import math
import re
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final, Literal

import typer

from bot.cli.options import thinking_settings, tolerate_any_name
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.services.records.reports import Row
    from bot.services.records.totals import Selection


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
    from bot.services.records.matches import list_with_imports, mat_text, read_match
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
            from bot.cli.export import export_to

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


Form = Literal["text", "json", "csv"]

_DAYS = {"h": 1 / 24, "d": 1, "w": 7, "y": 365.25}
_TITLES = {
    "by_period": "Over time",
    "by_position": "By kind of position",
    "by_cube_error": "By kind of cube error",
    "by_opponent": "By opponent",
    "by_length": "By match length",
    "by_server": "By server, name and strength",
    "worst": "The worst mistakes",
}
_LEGEND = "A lower PR is better. Luck is for each match, and ± is one standard error."


def print_report(
    state_dir: Path, names: Sequence[str], selection: "Selection", period: str, limit: int | None, form: Form
) -> None:
    """Prints the report on one person or on everybody. `limit` shortens only the lists of players and of opponents."""
    from bot.services.records.totals import PERIODS, everyone, one_player

    if period not in PERIODS:
        raise InputError(f"--by must be one of {', '.join(PERIODS)}, not {period!r:.20}")
    if names:
        report = one_player(state_dir, names, selection, period)
        report["by_opponent"] = report["by_opponent"][:limit]
        total = {key: value for key, value in report.items() if not isinstance(value, list)}
        objects, tables = [report], {"total": [total], **{key: report[key] for key in _TITLES}}
    else:
        rows = everyone(state_dir, selection)
        bots, players = [row for row in rows if row["is_bot"]], [row for row in rows if not row["is_bot"]][:limit]
        objects, tables = bots + players, {"bot": bots, "players": players}
    if form == "csv":
        _write_csv([{"table": name, **row} for name, rows in tables.items() for row in rows])
    else:
        for line in map(json.dumps, objects) if form == "json" else _lines(names, tables):
            print(line)


def read_since(text: str | None) -> float:
    """Converts the value of --since, which is a date or an age such as 7d, to a Unix time."""
    from engine.matchfiles.written import read_date

    if text is None:
        return -math.inf
    if ago := re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?) *([hdwy])\s*", text.lower(), re.ASCII):
        return time.time() - float(ago[1]) * _DAYS[ago[2]] * 86_400
    if (date := read_date(text)) is None:
        raise InputError(
            f"--since takes an age such as 12h, 7d, 4w or 1y, or a date such as 2025-01-31, not {text!r:.40}"
        )
    return date


def _lines(names: Sequence[str], tables: "dict[str, list[Row]]") -> Iterator[str]:
    from bot.services.logs import printable
    from bot.services.records.display import table

    if not any(row.get("matches") for rows in tables.values() for row in rows):
        yield "No such match has been recorded."
        return
    titles = _TITLES | {"total": printable(", ".join(names)), "bot": "The bot", "players": "Players"}
    for name, rows in tables.items():
        if rows:
            yield titles[name]
            yield from table(list(map(_shown, rows)))
            yield ""
    yield _LEGEND
    if not names:
        yield "For one person's details, add --player NAME, once for each of their names."
        return
    yield "A cost is the part of the whole PR that comes from that kind."
    if guessed := tables["total"][0]["guessed_dates"]:
        yield f"The files of {guessed} of these matches gave no date, so the file's own time stands in for it."


def _shown(row: "Row") -> "Row":
    """Prepares a row for display, with each figure and its standard error in one cell."""
    cells = {key: value for key, value in row.items() if key.removesuffix("_error") not in row.keys() - {key}}
    for key, value in cells.items():
        if f"{key}_error" in row and value is not None:
            error = row[f"{key}_error"]
            cells[key] = format(value, "+5.2f" if key == "luck" else "5.2f") + (
                "" if error is None else f" ± {error:.2f}"
            )
    if cells.get("length") == 0:
        cells["length"] = "money"
    return {key: value for key, value in cells.items() if key not in ("is_bot", "guessed_dates")}


def _write_csv(rows: "Sequence[Row]") -> None:
    columns = dict.fromkeys(["table", *(key for row in rows for key in row)])
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: value if key == "period" else _as_text(value) for key, value in row.items()} for row in rows)


def _as_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from taking `=1+1` for a formula, `007` for a number or `13/8` for a date."""
    from bot.services.logs import printable

    if not isinstance(value, str) or not value:
        return value
    is_plain = value[0].isalpha() and value.lower() not in ("true", "false")
    return printable(value) if is_plain else f"'{printable(value)}"
