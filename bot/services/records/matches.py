"""Reads recorded matches. Each function opens the file for itself and blocks, so any thread or process may call it."""

import heapq
import sqlite3
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from bot.services.records.database import reading
from bot.services.records.games import read_transcript
from bot.services.records.imports import SERVER, find_imports, list_imports
from bot.services.records.rows import MatchRecord, MatchRow
from engine.errors import InputError
from engine.matchfiles.mat_writing import write_mat

MAX_ROWS = 2**31
REVIEWED = "matches LEFT JOIN reviews ON match = number AND reviewed_end = ended_at"
ON_SERVER = """(:server IS NULL
    OR server COLLATE NOCASE IN (:server, :server || '-' || player, :server || '-' || substr(player, 5)))"""
"""The SQL condition that a row belongs to the server called `:server`.

A `[[servers]]` table with several usernames is recorded as servers called TABLE-PLAYER, and its name selects them all.
bgammon.org puts BOT_ before a guest's name, which `substr` removes.
"""
CHOSEN = f"(:opponent IS NULL OR opponent = :opponent COLLATE NOCASE) AND {ON_SERVER}"


def list_matches(
    state_dir: Path, limit: int | None = None, offset: int = 0, opponent: str | None = None, server: str | None = None
) -> list[MatchRow]:
    """Lists the bot's own matches, the newest first."""
    query = f"SELECT * FROM {REVIEWED} WHERE {CHOSEN} ORDER BY number DESC LIMIT :limit OFFSET :offset"
    page = {"limit": -1 if limit is None else min(limit, MAX_ROWS), "offset": min(offset, MAX_ROWS)}
    with reading(state_dir) as database:
        return [_match(row) for row in database.execute(query, {"opponent": opponent, "server": server, **page})]


def list_with_imports(state_dir: Path, limit: int | None, opponent: str | None, server: str | None) -> list[MatchRow]:
    """Lists the bot's own matches together with the imported ones, the newest first."""
    own = list_matches(state_dir, limit, 0, opponent, server)
    imported = list_imports(state_dir, limit, opponent) if (server or SERVER).lower() == SERVER else []
    return list(heapq.merge(own, imported, key=lambda match: -match.started_at))[:limit]


def read_match(state_dir: Path, match_id: str) -> MatchRecord:
    """Reads the match whose id starts with `match_id`. It raises InputError unless there is exactly one."""
    start = match_id.strip().lower()
    with reading(state_dir) as database:
        query = f"SELECT * FROM {REVIEWED} WHERE id >= :start AND id < :start || '~' LIMIT 2"
        rows = database.execute(query, {"start": start}).fetchall() if start.isalnum() else []
        imported = find_imports(database, start) if start.isalnum() else []
        if (count := len(rows) + len(imported)) != 1:
            raise InputError(f"{'several' if count else 'no'} recorded matches have an id that starts {match_id!r:.40}")
        if imported:
            return imported[0]
        match = _match(rows[0])
        return MatchRecord(match, read_transcript(database, rows[0]["number"], match))


def unfinished_match_id(state_dir: Path, server: str, player: str, opponent: str, length: int) -> str | None:
    """Returns the id of the newest match between two players, if it has this length and could still be resumed.

    It returns None otherwise, and also if the records cannot be read.
    """
    query = "SELECT * FROM matches WHERE (server, player, opponent) = (?, ?, ?) ORDER BY number DESC LIMIT 1"
    with suppress(InputError), reading(state_dir) as database:
        row = database.execute(query, [server, player, opponent]).fetchone()
        if row and row["length"] == length and not row["is_result_missing"]:
            is_open = row["won"] is None or (row["is_inferred"] and row["kept_at"] is not None)
            return str(row["id"]) if is_open else None
    return None


def _match(row: sqlite3.Row) -> MatchRow:
    values = {field.name: row[field.name] for field in fields(MatchRow)}
    flags = "on_time", "is_inferred", "is_result_missing", "they_had_help", "is_conceded"
    values.update({key: bool(row[key]) for key in flags})
    values.update(won=None if row["won"] is None else bool(row["won"]))
    return MatchRow(**values)


def mat_text(record: MatchRecord) -> str:
    """Writes a recorded match as the text of a `.mat` file, with the bot in the left column."""
    remarks = []
    if record.match.is_result_missing:
        remarks.append("The server no longer keeps this match, and its result is missing")
    if record.match.they_had_help:
        remarks.append("The right player had hints or a tutor")
    return write_mat(record.transcript, remarks)
