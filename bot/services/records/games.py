"""Builds the transcript of a recorded match from the database rows that say what was seen of each game."""

import json
import sqlite3
from collections import defaultdict
from dataclasses import replace
from itertools import chain

from bot.services.records.replay import DecisionKey, Decisions, Replay, finishes, unrecorded_wins
from bot.services.records.rows import MatchRow, seat_of
from engine.matchfiles.written import plain_name
from engine.rules.ids import read_match_id, read_position_id
from engine.rules.position import OPENING, Step
from engine.rules.stakes import Situation, Stakes
from engine.rules.transcript import Action, BotDecision, Game, Transcript
from protocols.events import Ending
from protocols.turns import is_legal

_Score = tuple[int, int]


def read_transcript(database: sqlite3.Connection, number: int, match: MatchRow) -> Transcript:
    rows, decisions = _game_rows(database, number), _decisions(database, number)
    games, by_forfeit = [], match.on_time or match.is_conceded
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        final = _score_after(row) if by_forfeit else (match.my_score, match.their_score)
        replay = _replay(database, row, match.length, decisions[_score(row)])
        games.append(_game(row, replay, _score(following) if following else final, is_last=following is None))
    return Transcript(
        match.length,
        (plain_name(match.player), plain_name(match.opponent)),
        tuple(games),
        score=(match.my_score, match.their_score),
        winner=None if match.won is None else seat_of(match.won),
        by_forfeit=by_forfeit,
        notes=tuple(f"Game {count}: turns are missing" for count, game in enumerate(games, 1) if game.gaps),
        played_at=match.started_at,
    )


def replay_open_game(database: sqlite3.Connection, number: int, length: int) -> Replay | None:
    """Replays the match's last game. It returns None if there is no game, or the server has told that game's result."""
    rows = _game_rows(database, number)
    if not rows or rows[-1]["won"] is not None:
        return None
    return _replay(database, rows[-1], length, _decisions(database, number)[_score(rows[-1])])


def _game(row: sqlite3.Row, replay: Replay, later: _Score, is_last: bool) -> Game:
    score, ending = _score(row), row["ending"]
    we_gained, they_gained = later[0] - score[0], later[1] - score[1]
    won, points = None, 0
    if row["won"] is not None:
        won, points = bool(row["won"]), row["points"]
        if ending == "passed" and (we_gained if won else they_gained) == replay.now.stakes.cube:
            # Earlier releases stored the points that the server announced, which the score can contradict.
            points = replay.now.stakes.cube
    elif min(we_gained, they_gained) == 0 < max(we_gained, they_gained):
        won, points = we_gained > 0, we_gained + they_gained
    if won is not None:
        ending = _play_out(replay, won, points, ending)
    is_explained = ending is not None and later == (score[0] + points * bool(won), score[1] + points * (not won))
    # If the server ends a match without a result for its last game, the match was forfeited and no turns are missing.
    if not (is_explained or later == score or (is_last and row["won"] is None)):
        replay.note_gap()
    is_inferred = won is not None and row["ending"] is None and ending is not None
    actions = tuple(_marked(turn, is_first=index == 0) for index, turn in enumerate(replay.turns))
    winner = None if won is None else seat_of(won)
    gaps, on_time = tuple(replay.gaps), bool(row["on_time"])
    return Game(score, bool(row["is_crawford"]), actions, winner, points, ending, gaps, is_inferred, on_time)


def _marked(turn: Action, is_first: bool) -> Action:
    """Flags the turn if it is the opening move, or if the server allowed a play that the rules do not."""
    position, dice = turn.situation.position, turn.situation.dice
    is_illegal = dice is not None and not is_legal(position, dice, turn.steps)
    return replace(turn, is_illegal=is_illegal, is_opening=is_first and position == OPENING)


def _play_out(replay: Replay, won: bool, points: int, told: Ending | None) -> Ending | None:
    """Adds the game's last turns if they were not seen, and returns how the game ended."""
    if told == "resigned" or (told == "passed" and replay.now.is_doubled and replay.now.our_turn != won):
        return "resigned"  # schema version 1 called a doubler's resignation a pass
    for finish in chain(finishes(replay), unrecorded_wins(replay) if won else ()):
        if finish.won == won and (finish.ending == told if told else finish.points == points):
            replay.turns += finish.turns
            return finish.ending
    if told:
        replay.note_gap()
    return told


def _replay(database: sqlite3.Connection, game: sqlite3.Row, length: int, decisions: Decisions) -> Replay:
    by_position = bool(game["pass_by_position"])
    stakes = Stakes(length, *_score(game), is_crawford=bool(game["is_crawford"]), pass_by_position=by_position)
    replay = Replay(stakes, decisions)
    for row in database.execute("SELECT * FROM turns WHERE game = ? ORDER BY number", [game["number"]]):
        by_us = bool(row["by_us"])
        match row["action"]:
            case "board":
                replay.board(by_us, _situation(row["position"], by_position))
            case "move":
                replay.move(by_us, _situation(row["position"], by_position), _steps(row["steps"]))
            case "double":
                replay.double(by_us)
            case "resign":
                replay.resigned_multiple = row["multiple"]
            case answer:
                replay.answer(by_us, took=answer == "take")
    return replay


def _game_rows(database: sqlite3.Connection, number: int) -> list[sqlite3.Row]:
    return database.execute("SELECT * FROM games WHERE match = ? ORDER BY number", [number]).fetchall()


def _decisions(database: sqlite3.Connection, number: int) -> dict[_Score, dict[DecisionKey, BotDecision]]:
    """Reads the bot's decisions in a match, grouped by the score at the start of their game."""
    found: dict[_Score, dict[DecisionKey, BotDecision]] = defaultdict(dict)
    for row in database.execute("SELECT * FROM decisions WHERE match = ? ORDER BY number", [number]):
        situation = _situation(row["position"])
        ours = situation.stakes.flipped() if row["question"] == "take" else situation.stakes
        found[ours.my_score, ours.their_score][DecisionKey.of(row["question"], situation)] = _decision(row)
    return found


def _score(game: sqlite3.Row) -> _Score:
    return game["my_score"], game["their_score"]


def _score_after(game: sqlite3.Row) -> _Score:
    """Returns the score after the game, or the score before it if the server never told its result."""
    (mine, theirs), points = _score(game), game["points"] or 0
    return (mine + points, theirs) if game["won"] else (mine, theirs + points)


def _situation(gnubg_id: str, pass_by_position: bool = False) -> Situation:
    position, _, rest = gnubg_id.partition(":")
    stakes, dice = read_match_id(rest)
    return Situation(read_position_id(position), replace(stakes, pass_by_position=pass_by_position), dice)


def _decision(row: sqlite3.Row) -> BotDecision:
    options = tuple((words, equity) for words, equity in json.loads(row["options"]))
    steps = _steps(row["steps"]) if row["steps"] else None
    starved = None if row["starved"] is None else bool(row["starved"])
    search = row["trials"], row["seconds"], row["fallback"], row["searched"], starved
    return BotDecision(row["choice"], steps, row["equity"], options, *search)


def _steps(text: str) -> tuple[Step, ...]:
    return tuple((source, target) for source, target in json.loads(text))
