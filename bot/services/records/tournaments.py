"""Writes the tournaments that the bot entered, and its rounds in them, to the records, and reads them back."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from bot.daemon.events import TournamentChanged
from bot.services.records.database import reading
from bot.services.records.matches import ON_SERVER

_PUT_ENTRY = """
    INSERT INTO entries (id, server, player, tournament, entered_at, title, format, state, place, players)
    VALUES (:entry, :server, :player, :id, :at, :title, :format, :state, :place, :players)
    ON CONFLICT (id) DO UPDATE SET
        server = :server, title = :title, format = :format, state = :state, place = :place, players = :players"""
_PUT_ROUND = "REPLACE INTO rounds VALUES ((SELECT number FROM entries WHERE id = ?), ?, ?, ?, ?, ?, ?, ?, ?)"
_ENTRIES = f"SELECT * FROM entries WHERE {ON_SERVER}"
_ROUNDS = """
    SELECT rounds.*, won, matches.my_score AS mine, matches.their_score AS theirs, on_time, time_control
    FROM rounds LEFT JOIN matches ON matches.id = match_id WHERE entry = ? ORDER BY round"""
_MATCHES_WITHOUT_ENTRY = f"""
    SELECT * FROM matches WHERE tournament IS NOT NULL AND {ON_SERVER}
        AND id NOT IN (SELECT match_id FROM rounds WHERE match_id IS NOT NULL)
    ORDER BY server, player, tournament, number"""


@dataclass(frozen=True, slots=True)
class RoundRow:
    round: int | None
    opponent: str | None
    """The opponent's name, or None for a bye."""
    length: int
    result: str
    """One of the results of the daemon's `Round`, or `unknown` if the bot left the tournament without hearing it."""
    my_score: int | None
    their_score: int | None
    reason: str | None
    match: str | None
    time_control: str | None


@dataclass(frozen=True, slots=True)
class TournamentRow:
    """One tournament that the bot entered, with its rounds and its place.

    Records from before version 3 hold only a tournament's number and its matches. The other fields are then None.
    """

    server: str
    player: str
    tournament: int
    entered_at: float
    title: str | None
    format: str | None
    state: str | None
    place: int | None
    players: int | None
    rounds: tuple[RoundRow, ...]


def note_tournament(database: sqlite3.Connection, event: TournamentChanged) -> None:
    database.execute(_PUT_ENTRY, {name: getattr(event, name) for name in event.__dataclass_fields__})
    for one in event.rounds:
        facts = one.number, one.opponent, one.length, one.result, *(one.score or (None, None)), one.reason, one.match
        database.execute(_PUT_ROUND, (event.entry, *facts))


def list_tournaments(
    state_dir: Path, limit: int | None = None, opponent: str | None = None, server: str | None = None
) -> list[TournamentRow]:
    """Lists the tournaments that the bot has entered, the newest first."""
    with reading(state_dir) as database:
        rows = [*_from_entries(database, server), *_from_matches(database, server)]
    if opponent:
        rows = [row for row in rows if any((one.opponent or "").lower() == opponent.lower() for one in row.rounds)]
    return sorted(rows, key=lambda row: -row.entered_at)[:limit]


def _from_entries(database: sqlite3.Connection, server: str | None) -> Iterator[TournamentRow]:
    for entry in database.execute(_ENTRIES, {"server": server}).fetchall():
        rounds = tuple(_round(row, entry["state"]) for row in database.execute(_ROUNDS, [entry["number"]]))
        yield TournamentRow(**{key: entry[key] for key in TournamentRow.__slots__ if key != "rounds"}, rounds=rounds)


def _round(row: sqlite3.Row, state: str) -> RoundRow:
    result, score = row["result"], (row["my_score"], row["their_score"])
    if result == "open" and row["won"] is not None:  # not every director tells the players their result
        result, score = "won" if row["won"] else "lost", (row["mine"], row["theirs"])
    elif result == "open" and state != "playing":
        result = "unknown"
    reason = row["reason"] or ("on time" if row["on_time"] else None)
    return RoundRow(
        row["round"], row["opponent"], row["length"], result, *score, reason, row["match_id"], row["time_control"]
    )


def _from_matches(database: sqlite3.Connection, server: str | None) -> Iterator[TournamentRow]:
    matches = database.execute(_MATCHES_WITHOUT_ENTRY, {"server": server})
    for (name, player, number), group in groupby(matches, itemgetter("server", "player", "tournament")):
        rows = list(group)
        rounds = tuple(map(_unnumbered_round, rows))
        yield TournamentRow(name, player, number, rows[0]["started_at"], None, None, None, None, None, rounds)


def _unnumbered_round(match: sqlite3.Row) -> RoundRow:
    result = "unknown" if match["won"] is None else "won" if match["won"] else "lost"
    score, reason = (match["my_score"], match["their_score"]), "on time" if match["on_time"] else None
    return RoundRow(
        None, match["opponent"], match["length"], result, *score, reason, match["id"], match["time_control"]
    )
