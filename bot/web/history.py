"""Recorded matches, a game at a time. The records are read on a thread, one request after another."""

import asyncio
import re
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from bot.daemon.daemon import Daemon
from bot.services.records.export import mat_text
from bot.services.records.matches import list_matches, read_match
from bot.services.records.rows import US, MatchRow
from bot.services.records.tournaments import list_tournaments
from bot.web.play.terms import SERVER
from bot.web.scoresheet import game_result
from bot.web.views import Json, board_view, side_of
from engine.errors import InputError
from engine.rules.transcript import Action, Game, after, seen_by_left
from engine.rules.xgid import xgid

PAGE_MATCHES = 20
SHOWN_TOURNAMENTS = 20
_CUBE_WORDS = {"double": "doubles", "take": "takes", "pass": "passes"}


class History:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._state_dir = daemon.config.state_dir
        self._turn = asyncio.Lock()

    async def matches(self, page: int) -> Json:
        return await self._read(partial(_matches, self._state_dir, page))

    async def game(self, match: str, number: int) -> Json:
        """Games count from 0."""
        return await self._read(partial(_game, self._state_dir, match, number, private_matches(self._daemon)))

    async def mat_file(self, match: str) -> Json:
        return await self._read(partial(_mat_file, self._state_dir, match))

    async def _read(self, read: Callable[[], Json]) -> Json:
        async with self._turn:
            return await asyncio.to_thread(read)


def private_matches(daemon: Daemon) -> set[str]:
    """The ids of those whose opponent may be looking at this page."""
    return {table.match.id for table in daemon.status().tables if table.match.server == SERVER}


def _matches(state_dir: Path, page: int) -> Json:
    rows = list_matches(state_dir, PAGE_MATCHES + 1, page * PAGE_MATCHES)
    return {
        "page": page,
        "rows": [asdict(row) for row in rows[:PAGE_MATCHES]],
        "has_more": len(rows) > PAGE_MATCHES,
        "tournaments": [] if page else [asdict(row) for row in list_tournaments(state_dir, SHOWN_TOURNAMENTS)],
    }


def _mat_file(state_dir: Path, match_id: str) -> Json:
    record = read_match(state_dir, match_id)
    match = record.match
    name = f"{match.player}-{match.opponent}-{time.strftime('%Y-%m-%d', time.localtime(match.started_at))}"
    return {"name": f"{re.sub(r'[^A-Za-z0-9-]+', '_', name)[:100]}.mat", "text": mat_text(record)}


def _game(state_dir: Path, match_id: str, number: int, private: set[str]) -> Json:
    record = read_match(state_dir, match_id)
    match = record.match
    if number >= len(record.games):
        raise InputError(f"game {number + 1} of that match has not been recorded")
    game = record.games[number]
    is_private = match.id in private
    return {
        "match": asdict(match),
        "number": number,
        "games": len(record.games),
        "is_private": is_private,
        "is_on_page": match.server == SERVER,
        "players": {
            "near": {"name": match.player, "score": game.score[0]},
            "far": {"name": match.opponent, "score": game.score[1]},
        },
        "frames": [*(_frame(turn, is_private) for turn in game.actions), *_last_frame(match, game)],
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
        "board": board,
        "xgid": xgid(turn.situation),
        "decision": decision and asdict(decision),
    }


def _last_frame(match: MatchRow, game: Game) -> list[Json]:
    if not game.actions:
        return []
    turn = game.actions[-1]
    if game.winner is None:
        text = "The game was not finished"
    else:
        text = game_result(match.player if game.winner == US else match.opponent, game.points, game.ending or "played")
    return [
        {
            "side": None,
            "text": text,
            "marks": "inferred" * game.is_inferred,
            "board": board_view(seen_by_left(after(turn), turn.on_roll), None),
        }
    ]
