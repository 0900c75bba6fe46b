"""Lists the recorded matches and shows their games. The records are read on a thread, one request after another."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from bot.daemon.daemon import Daemon
from bot.services.records.imports import ImportedRow
from bot.services.records.matches import list_with_imports, mat_text, read_match
from bot.services.records.rows import US, MatchRecord, MatchRow
from bot.services.records.tournaments import list_tournaments
from bot.web.play.terms import SERVER
from bot.web.scoresheet import game_ending
from bot.web.views import Json, board_view, side_of
from engine.errors import InputError
from engine.matchfiles.mat_writing import safe_name
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from engine.rules.transcript import Action, after, seen_by_left
from engine.rules.xgid import xgid

PAGE_MATCHES = 20
SHOWN_TOURNAMENTS = 20
_CUBE_WORDS = {"double": "doubles", "take": "takes", "pass": "passes", "beaver": "beavers", "roll": "no play given"}
_SAME_START_SECONDS = 5


class History:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._state_dir = daemon.config.state_dir
        self._turn = asyncio.Lock()

    async def matches(self, page: int) -> Json:
        running = {table.match.id for table in self._daemon.status().tables}
        return await self._read(partial(_matches, self._state_dir, page, running))

    async def game(self, match: str, number: int) -> Json:
        """Returns the view of one recorded game. Games are numbered from 0."""
        return await self._read(partial(_game, self._state_dir, match, number, private_matches(self._daemon)))

    async def mat_file(self, match: str) -> Json:
        return await self._read(partial(_mat_file, self._state_dir, match))

    async def _read(self, read: Callable[[], Json]) -> Json:
        async with self._turn:
            return await asyncio.to_thread(read)


def private_matches(daemon: Daemon) -> set[str]:
    """Returns the ids of the running matches that are played on this page, whose analysis must stay hidden."""
    return {table.match.id for table in daemon.status().tables if table.match.server == SERVER}


def _matches(state_dir: Path, page: int, running: set[str]) -> Json:
    # Twice as many rows are read as are needed, because a match between two of our logins has two records.
    rows = _once_each(list_with_imports(state_dir, 2 * (page + 1) * PAGE_MATCHES + 2, None, None))[
        page * PAGE_MATCHES :
    ]
    return {
        "page": page,
        "rows": [_row(row) | {"is_running": row.id in running} for row in rows[:PAGE_MATCHES]],
        "has_more": len(rows) > PAGE_MATCHES,
        "tournaments": [] if page else [asdict(row) for row in list_tournaments(state_dir, SHOWN_TOURNAMENTS)],
    }


def _once_each(rows: list[MatchRow]) -> list[MatchRow]:
    """Drops the second record of a match in which two of the daemon's logins played each other."""
    started: dict[tuple[str, str, int], float] = {}
    listed = []
    for row in rows:
        if not (isinstance(row, ImportedRow) or row.server == SERVER):
            if started.pop((row.opponent, row.player, row.length), math.inf) - row.started_at < _SAME_START_SECONDS:
                continue
            started[row.player, row.opponent, row.length] = row.started_at
        listed.append(row)
    return listed


def _row(row: MatchRow) -> Json:
    return asdict(row) | {"is_imported": isinstance(row, ImportedRow), "is_on_page": row.server == SERVER}


def _mat_file(state_dir: Path, match_id: str) -> Json:
    record = read_match(state_dir, match_id)
    match = record.match
    names = "-".join(safe_name(name)[:30] for name in (match.player, match.opponent)).lstrip(".")
    return {"name": f"{names}-{time.strftime('%F', time.localtime(match.started_at))}.mat", "text": mat_text(record)}


def _game(state_dir: Path, match_id: str, number: int, private: set[str]) -> Json:
    record = read_match(state_dir, match_id)
    match = record.match
    if number >= len(record.games):
        raise InputError(f"game {number + 1} of that match has not been recorded")
    game = record.games[number]
    is_private = match.id in private
    return {
        "match": _row(match),
        "number": number,
        "games": len(record.games),
        "is_private": is_private,
        "players": {
            "near": {"name": match.player, "score": game.score[0]},
            "far": {"name": match.opponent, "score": game.score[1]},
        },
        "frames": [*(_frame(turn, is_private) for turn in game.actions), _last_frame(record, number)],
        "gap": game.gap,
        "gaps": game.gaps,
    }


def _frame(turn: Action, is_private: bool) -> Json:
    board = board_view(seen_by_left(turn.situation, turn.on_roll), side_of(turn.seat == US))
    if not turn.situation.dice:
        board["cube"] = {"value": 2 * turn.situation.stakes.cube, "offered_to": side_of(turn.on_roll != US)}
    decision = None if is_private else turn.decision
    return {
        "side": side_of(turn.seat == US),
        "dice": turn.situation.dice,
        "text": _CUBE_WORDS.get(turn.kind) or turn.words or "cannot move",
        "marks": turn.marks,
        "steps": turn.steps,
        "played": turn.words if turn.kind == "move" and not turn.is_illegal else "",
        "board": board,
        "xgid": xgid(turn.situation),
        "decision": decision and asdict(decision),
    }


def _last_frame(record: MatchRecord, number: int) -> Json:
    game = record.games[number]
    end = seen_by_left(after(game.actions[-1]), game.actions[-1].on_roll) if game.actions else Situation(OPENING)
    return {
        "side": None,
        "text": game_ending(record.transcript, number, record.match),
        "marks": "inferred" * game.is_inferred,
        "board": board_view(end, None),
    }
