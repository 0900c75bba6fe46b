"""Reading recorded matches. Each call opens the file for itself and blocks, so any thread or process may make it."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path

from bot.store.database import reading
from bot.store.replay import Decisions, Replay
from bot.store.rows import Decision, Game, MatchRecord, MatchRow
from engine.errors import InputError
from engine.rules.ids import read_match_id, read_position_id
from engine.rules.plays import Step
from engine.rules.stakes import Situation, Stakes
from protocols.events import Ending

MAX_ROWS = 2**31
CHOSEN = """(:opponent IS NULL OR opponent = :opponent COLLATE NOCASE)
    AND (:server IS NULL OR server = :server COLLATE NOCASE)"""


def list_matches(
    state_dir: Path, limit: int | None = None, offset: int = 0, opponent: str | None = None, server: str | None = None
) -> list[MatchRow]:
    """The newest first."""
    query = f"SELECT * FROM matches WHERE {CHOSEN} ORDER BY number DESC LIMIT :limit OFFSET :offset"
    page = {"limit": -1 if limit is None else min(limit, MAX_ROWS), "offset": min(offset, MAX_ROWS)}
    with reading(state_dir) as database:
        return [_match(row) for row in database.execute(query, {"opponent": opponent, "server": server, **page})]


def read_match(state_dir: Path, match_id: str) -> MatchRecord:
    """By its id or the start of it. InputError unless that names one match."""
    start = match_id.strip().lower()
    with reading(state_dir) as database:
        query = "SELECT * FROM matches WHERE id >= :start AND id < :start || '~' LIMIT 2"
        rows = database.execute(query, {"start": start}).fetchall() if start.isalnum() else []
        if len(rows) != 1:
            raise InputError(f"{'several' if rows else 'no'} recorded matches have an id that starts {match_id!r:.40}")
        match = _match(rows[0])
        return MatchRecord(match, tuple(_games(database, rows[0]["number"], match)))


def _match(row: sqlite3.Row) -> MatchRow:
    values = {field.name: row[field.name] for field in fields(MatchRow)}
    values.update(won=None if row["won"] is None else bool(row["won"]), on_time=bool(row["on_time"]))
    return MatchRow(**values)


def _games(database: sqlite3.Connection, number: int, match: MatchRow) -> Iterator[Game]:
    decisions = {
        (row["question"], row["position"]): _decision(row)
        for row in database.execute("SELECT * FROM decisions WHERE match = ? ORDER BY number", [number])
    }
    games = database.execute("SELECT * FROM games WHERE match = ? ORDER BY number", [number]).fetchall()
    scores = [(game["my_score"], game["their_score"]) for game in games]
    for index, (game, score) in enumerate(zip(games, scores, strict=True)):
        turns = database.execute("SELECT * FROM turns WHERE game = ? ORDER BY number", [game["number"]]).fetchall()
        replay = _replay(Stakes(match.length, *score, is_crawford=bool(game["is_crawford"])), turns, decisions)
        is_last = index == len(games) - 1
        later = (score if match.on_time else (match.my_score, match.their_score)) if is_last else scores[index + 1]
        won, points, ending = _result(game, later[0] - score[0], later[1] - score[1])
        yield Game(*score, bool(game["is_crawford"]), tuple(replay.turns), won, points, ending, replay.gap)


def _result(game: sqlite3.Row, we_gained: int, they_gained: int) -> tuple[bool | None, int, Ending | None]:
    """Where its end was missed, the next score tells it."""
    if game["won"] is not None:
        return bool(game["won"]), game["points"], game["ending"]
    if min(we_gained, they_gained) == 0 < max(we_gained, they_gained):
        return we_gained > 0, we_gained + they_gained, None
    return None, 0, None


def _replay(stakes: Stakes, turns: Sequence[sqlite3.Row], decisions: Decisions) -> Replay:
    replay = Replay(stakes, decisions)
    for turn in turns:
        by_us = bool(turn["by_us"])
        if turn["action"] == "move":
            position, _, rest = turn["position"].partition(":")
            replay.move(by_us, Situation(read_position_id(position), *read_match_id(rest)), _steps(turn["steps"]))
        elif turn["action"] == "double":
            replay.double(by_us)
        else:
            replay.answer(by_us, took=turn["action"] == "take")
    return replay


def _decision(row: sqlite3.Row) -> Decision:
    options = tuple((words, equity) for words, equity in json.loads(row["options"]))
    steps = _steps(row["steps"]) if row["steps"] else None
    return Decision(row["choice"], steps, row["equity"], options, row["trials"], row["seconds"], row["fallback"])


def _steps(text: str) -> tuple[Step, ...]:
    return tuple((source, target) for source, target in json.loads(text))
