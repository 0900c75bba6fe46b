"""`rollgammon history report`, as text, JSON or CSV."""

import csv
import json
import math
import re
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from bot.services.logs import printable
from bot.services.records.display import table
from bot.services.records.reports import Row
from bot.services.records.totals import PERIODS, Selection, everyone, one_player
from engine.errors import InputError
from engine.matchfiles.written import read_date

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
    state_dir: Path, names: Sequence[str], selection: Selection, period: str, limit: int | None, form: Form
) -> None:
    """Prints the report on one person or on everybody. `limit` shortens only the lists of players and of opponents."""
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
    if text is None:
        return -math.inf
    if ago := re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?) *([hdwy])\s*", text.lower(), re.ASCII):
        return time.time() - float(ago[1]) * _DAYS[ago[2]] * 86_400
    if (date := read_date(text)) is None:
        raise InputError(
            f"--since takes an age such as 12h, 7d, 4w or 1y, or a date such as 2025-01-31, not {text!r:.40}"
        )
    return date


def _lines(names: Sequence[str], tables: dict[str, list[Row]]) -> Iterator[str]:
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


def _shown(row: Row) -> Row:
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


def _write_csv(rows: Sequence[Row]) -> None:
    columns = dict.fromkeys(["table", *(key for row in rows for key in row)])
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: value if key == "period" else _as_text(value) for key, value in row.items()} for row in rows)


def _as_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from taking `=1+1` for a formula, `007` for a number or `13/8` for a date."""
    if not isinstance(value, str) or not value:
        return value
    is_plain = value[0].isalpha() and value.lower() not in ("true", "false")
    return printable(value) if is_plain else f"'{printable(value)}"
