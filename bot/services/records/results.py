"""Infers the results of matches that ended while the connection was down, since a server never repeats a result.

If we saw or sent a match's last action, the match is given that result at once. If the server no longer keeps the
match, it is given the result that needed no further action of ours. Either result is marked as inferred, and is taken
back if the match goes on.

The column `kept_at` is when the server was last known to keep a match. It is set for as long as we could miss the
match's end.
"""

import sqlite3
from collections.abc import Set

from bot.daemon.events import SavedMatchesReported
from bot.services.records.games import replay_open_game
from bot.services.records.replay import finishes

UNEXPIRED_SECONDS = 24 * 3600
"""If a saved match disappears after longer than this, it may have expired on the server rather than ended."""

_OPEN = """
    SELECT *, number = (SELECT max(number) FROM matches AS later WHERE (later.server, later.player, later.opponent)
        = (matches.server, matches.player, matches.opponent)) AS is_newest
    FROM matches WHERE server = ? AND player = ? AND (kept_at IS NOT NULL OR won IS NULL)"""
_INFER = """
    UPDATE matches SET won = :won, my_score = :mine, their_score = :theirs, is_inferred = 1,
        ended_at = coalesce((SELECT max(at) FROM decisions WHERE match = :number), started_at)
    WHERE number = :number"""
_TAKE_BACK = """
    UPDATE matches SET won = NULL, ended_at = NULL, is_inferred = 0, (my_score, their_score) =
        (SELECT my_score, their_score FROM games WHERE match = matches.number ORDER BY number DESC LIMIT 1)
    WHERE id = ? AND is_inferred"""
_SET_KEPT = "UPDATE matches SET kept_at = ?, is_result_missing = 0 WHERE id = ? AND won IS NULL"
_SET_GONE = "UPDATE matches SET kept_at = NULL, is_result_missing = won IS NULL WHERE id = ?"


def note_kept(database: sqlite3.Connection, match_id: str, at: float) -> None:
    database.execute(_TAKE_BACK, [match_id])
    database.execute(_SET_KEPT, [at, match_id])


def note_interruption(database: sqlite3.Connection, match_id: str, at: float, may_have_ended: bool) -> None:
    database.execute(_SET_KEPT, [at if may_have_ended else None, match_id])
    if may_have_ended:
        _infer(database, database.execute("SELECT * FROM matches WHERE id = ?", [match_id]).fetchone(), is_over=False)


def note_list(database: sqlite3.Connection, listed: SavedMatchesReported, running_ids: Set[str]) -> None:
    for match in database.execute(_OPEN, [listed.server, listed.player]).fetchall():
        if match["id"] in running_ids:
            continue
        if match["is_newest"] and match["opponent"] in listed.opponents:
            note_kept(database, match["id"], listed.at)
        elif match["kept_at"] is not None:
            _infer(database, match, is_over=listed.at < match["kept_at"] + UNEXPIRED_SECONDS)
            database.execute(_SET_GONE, [match["id"]])


def _infer(database: sqlite3.Connection, match: sqlite3.Row | None, is_over: bool) -> None:
    if match is None or match["won"] is not None:
        return
    replay = replay_open_game(database, match["number"], match["length"])
    for finish in finishes(replay) if replay else ():
        mine = match["my_score"] + finish.points * finish.won
        theirs = match["their_score"] + finish.points * (not finish.won)
        if 0 < match["length"] <= max(mine, theirs) and (is_over or not finish.needs_opponent):
            database.execute(_INFER, {"won": finish.won, "mine": mine, "theirs": theirs, "number": match["number"]})
            return
