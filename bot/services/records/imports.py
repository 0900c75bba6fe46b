"""Imported matches in the records. They have tables of their own, so the bot's own figures never include them.

A match's id is its fingerprint, which is why it is kept only once.
"""

import sqlite3
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bot.services.records.database import reading
from bot.services.records.gradings import Grading, pack, unpack
from bot.services.records.rows import MatchRecord, MatchRow
from engine.rules.position import Position
from engine.rules.transcript import Action, Game, Rules, Transcript
from engine.rules.xgid import read_xgid, xgid

SERVER = "imported"
"""The server name that an imported match is listed under."""

_FLAGS = ("is_illegal", "is_opening", "is_inferred")
_ADD = """
    INSERT OR REPLACE INTO imports (id, file, file_hash, played_at, is_date_guessed, length, left_name, right_name,
        left_score, right_score, winner)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"""
_SELECT = """
    SELECT imports.*, gradings.number AS grading, l.pr AS left_pr, l.luck AS left_luck, r.pr AS right_pr,
        r.luck AS right_luck
    FROM imports JOIN gradings USING (id)
    JOIN graded_sides AS l ON l.grading = gradings.number AND l.seat = 0
    JOIN graded_sides AS r ON r.grading = gradings.number AND r.seat = 1"""


@dataclass(frozen=True, slots=True)
class ImportedRow(MatchRow):
    """The summary of an imported match. The left player takes the bot's place, so `my_score` is that player's."""

    file: str = ""
    is_date_guessed: bool = False


@dataclass(frozen=True, slots=True)
class SourceFile:
    file: str
    file_hash: str
    modified_at: float
    """When the file was last changed. It is used as the match's date if the file gives none."""


def id_of_file(database: sqlite3.Connection, file_hash: str) -> str | None:
    """Returns the id of the match that was imported from a file with this hash, if there is one."""
    rows = database.execute("SELECT id FROM imports WHERE file_hash = ?", [file_hash]).fetchall()
    return rows[0]["id"] if rows else None


def kept_id(database: sqlite3.Connection, fingerprint: str) -> str | None:
    """Returns the id of the recorded match with this fingerprint, if any. It may be one of the bot's own matches."""
    rows = database.execute("SELECT id FROM gradings WHERE fingerprint = ?", [fingerprint]).fetchall()
    return rows[0]["id"] if rows else None


def store_import(database: sqlite3.Connection, match: Transcript, grading: Grading, origin: SourceFile) -> None:
    """Stores an imported match and its review in one transaction."""
    date = (origin.modified_at, True) if match.played_at is None else (match.played_at, False)
    row = grading.fingerprint, origin.file, origin.file_hash, *date, match.length, *match.names, *match.score
    packed = pack(_match_fields(match))
    with database:
        database.execute(_ADD, [*row, match.winner])
        grading.store(database, grading.fingerprint, packed)


def list_imports(state_dir: Path, limit: int | None, name: str | None) -> list[MatchRow]:
    """Lists the imported matches, the latest first. With a name, it lists only those in which that player took part."""
    query = f"""{_SELECT} WHERE :name IS NULL OR :name COLLATE NOCASE IN (left_name, right_name)
        ORDER BY played_at DESC, imports.number DESC LIMIT :limit"""
    with reading(state_dir) as database:
        return [_row(row) for row in database.execute(query, {"name": name, "limit": -1 if limit is None else limit})]


def find_imports(database: sqlite3.Connection, id_start: str) -> list[MatchRecord]:
    """Returns up to two imported matches whose id starts with `id_start`. Two show that it is ambiguous."""
    found = []
    for row in database.execute(f"{_SELECT} WHERE id >= :start AND id < :start || '~' LIMIT 2", {"start": id_start}):
        (packed,) = database.execute(
            "SELECT transcript FROM graded_turns WHERE grading = ?", [row["grading"]]
        ).fetchone()
        found.append(MatchRecord(_row(row), _match(unpack(packed))))
    return found


def _row(row: sqlite3.Row) -> ImportedRow:
    return ImportedRow(
        id=row["id"],
        server=SERVER,
        player=row["left_name"],
        opponent=row["right_name"],
        length=row["length"],
        tournament=None,
        started_at=row["played_at"],
        ended_at=None,
        my_score=row["left_score"],
        their_score=row["right_score"],
        won=None if row["winner"] is None else row["winner"] == 0,
        on_time=False,
        time_control=None,
        my_pr=row["left_pr"],
        their_pr=row["right_pr"],
        my_luck=row["left_luck"],
        their_luck=row["right_luck"],
        file=row["file"],
        is_date_guessed=bool(row["is_date_guessed"]),
    )


def _match_fields(match: Transcript) -> dict[str, Any]:
    games = [
        {key: getattr(game, key) for key in ("score", "is_crawford", "winner", "points", "ending", "gaps")}
        | {"actions": list(map(_action_fields, game.actions))}
        for game in match.games
    ]
    about = {key: getattr(match, key) for key in ("length", "names", "score", "winner", "notes", "played_at")}
    return about | {"rules": asdict(match.rules), "games": games}


def _action_fields(action: Action) -> dict[str, Any]:
    fields = {"kind": action.kind, "seat": action.seat, "xgid": xgid(action.situation), "steps": action.steps}
    result = {"illegal_result": asdict(action.illegal_result)} if action.illegal_result else {}
    return fields | result | {flag: True for flag in _FLAGS if getattr(action, flag)}


def _match(fields: dict[str, Any]) -> Transcript:
    games = [Game(**_with_tuples(game | {"actions": list(map(_action, game["actions"]))})) for game in fields["games"]]
    return Transcript(**_with_tuples(fields | {"games": games, "rules": Rules(**fields["rules"])}))


def _action(fields: dict[str, Any]) -> Action:
    fields["situation"], fields["steps"] = read_xgid(fields.pop("xgid")), tuple(map(tuple, fields["steps"]))
    if "illegal_result" in fields:
        fields["illegal_result"] = Position(**_with_tuples(fields["illegal_result"]))
    return Action(**fields)


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()}
