"""Turns the daemon's events into SQL. An event's statements are valid even if earlier events were lost or repeated."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

from bot.daemon import events
from bot.daemon.events import answer_in_words
from bot.services.records import results
from bot.services.records.tournaments import note_tournament
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play
from engine.search.verdicts import CubeVerdict, PlayVerdict
from protocols import events as wire
from protocols.actions import Move

MAX_OPTIONS = 5

_Sql = tuple[str, dict[str, object]]
Statement = _Sql | Callable[[sqlite3.Connection], None]
"""SQL with its parameters, or a function where what must be written depends on what the records already hold."""

_MATCH = "(SELECT number FROM matches WHERE id = :id)"
_OPEN_GAME = f"(SELECT max(number) FROM games WHERE match = {_MATCH}) AND won IS NULL"
_ADD_MATCH = """
    INSERT OR IGNORE INTO matches (id, server, player, opponent, length, tournament, strength, started_at)
    VALUES (:id, :server, :player, :opponent, :length, :tournament, :strength, :at)"""
_ADD_GAME = f"""
    INSERT INTO games (match, my_score, their_score, is_crawford) VALUES ({_MATCH}, :mine, :theirs, :is_crawford)
    ON CONFLICT (match, my_score, their_score) DO UPDATE SET is_crawford = :is_crawford"""
_SET_SCORE = "UPDATE matches SET my_score = :mine, their_score = :theirs WHERE id = :id AND won IS NULL"
_ADD_TURN = f"""
    INSERT INTO turns (game, action, by_us, position, steps, multiple)
    SELECT number, :action, :by_us, :position, :steps, :multiple FROM games WHERE number = {_OPEN_GAME}"""
_ADD_BOARD = f"{_ADD_TURN} AND my_score = :mine AND their_score = :theirs"
_SET_PASS_BY_POSITION = f"UPDATE games SET pass_by_position = 1 WHERE number = {_OPEN_GAME} AND NOT pass_by_position"
_ADD_POINTS = f"""
    UPDATE matches SET my_score = my_score + :points * :won, their_score = their_score + :points * NOT :won
    WHERE id = :id AND won IS NULL AND EXISTS (SELECT * FROM games WHERE number = {_OPEN_GAME})"""
_END_GAME = f"""
    UPDATE games SET won = :won, points = :points, ending = :ending, on_time = :on_time WHERE number = {_OPEN_GAME}"""
# The match is ended with its deciding game, because the connection may be lost before the match's own result comes.
_END_IF_DECIDED = """
    UPDATE matches SET won = :won, ended_at = :at, kept_at = NULL
    WHERE id = :id AND won IS NULL AND length BETWEEN 1 AND max(my_score, their_score)"""
_END_MATCH = """
    UPDATE matches SET won = :won, ended_at = :at, my_score = :mine, their_score = :theirs, on_time = :on_time,
        is_conceded = :is_conceded, is_inferred = 0, is_result_missing = 0, kept_at = NULL
    WHERE id = :id"""
_END_LEVEL = "UPDATE matches SET ended_at = :at WHERE id = :id"
_NEWEST_CONTROL = f"(SELECT max(number) FROM controls WHERE match = {_MATCH})"
# The bot uses its own time control until a server shows its clock, which may be just after the match has begun. That
# first control is deleted if no decision was made under it.
_DROP_UNUSED_CONTROL = f"""
    DELETE FROM controls WHERE number = {_NEWEST_CONTROL} AND :kept_by_server AND NOT kept_by_server
        AND NOT EXISTS (SELECT * FROM decisions WHERE match = controls.match)"""
_ADD_CONTROL = f"""
    INSERT INTO controls (match, at, time_control, thinking_share, kept_by_server)
    SELECT {_MATCH}, :at, :control, :thinking_share, :kept_by_server WHERE NOT EXISTS (
        SELECT * FROM controls WHERE number = {_NEWEST_CONTROL} AND (
            (time_control, coalesce(thinking_share, :thinking_share)) = (:control, :thinking_share)
            OR (kept_by_server AND NOT :kept_by_server)))"""
_SET_CONTROL = """
    UPDATE matches SET thinking_share = :thinking_share, time_control = (
        SELECT group_concat(time_control, ', then ')
        FROM (SELECT time_control FROM controls WHERE match = matches.number ORDER BY number))
    WHERE id = :id"""
_SET_SERVER = "UPDATE matches SET server = :server WHERE id = :id"
"""Updates the server's name, which a reload may have changed. Its list of saved matches will come under the new name.
"""
_SET_HELP = "UPDATE matches SET they_had_help = 1 WHERE id = :id"
_ADD_DECISION = f"""
    INSERT INTO decisions (match, at, question, position, choice, steps, equity, options, trials, seconds,
        limit_seconds, margin_seconds, fallback, searched, starved, waited_seconds, control)
    VALUES ({_MATCH}, :at, :question, :position, :choice, :steps, :equity, :options, :trials, :seconds,
        :limit_seconds, :margin_seconds, :fallback, :searched, :starved, :waited_seconds, {_NEWEST_CONTROL})"""
_ADD_RATING = """
    INSERT INTO ratings (server, player, at, rating) SELECT :server, :player, :at, :rating WHERE :rating IS NOT
    (SELECT rating FROM ratings WHERE server = :server AND player = :player ORDER BY number DESC LIMIT 1)"""


class Translator:
    """Turns each of the daemon's events into the SQL statements that record it."""

    def __init__(self) -> None:
        self._controls: dict[str, tuple[str, float]] = {}
        """The time control and thinking share last written for each running match.

        A clock event comes at every turn, but is written only if one of these has changed.
        """
        self._running: set[str] = set()

    def statements(self, event: events.Event) -> list[Statement]:
        match event:
            case events.ServerChanged(rating=rating) if rating is not None:
                return [(_ADD_RATING, asdict(event))]
            case events.SavedMatchesReported():
                running = frozenset(self._running)
                return [lambda database: results.note_list(database, event, running)]
            case events.TournamentChanged():
                return [lambda database: note_tournament(database, event)]
            case events.ClockChanged() if self._controls.get(event.match.id) != (event.control, event.thinking_share):
                self._controls[event.match.id] = event.control, event.thinking_share
                values = {key: getattr(event, key) for key in ("control", "thinking_share", "kept_by_server")}
                changes: list[Statement] = [(sql, values) for sql in (_DROP_UNUSED_CONTROL, _ADD_CONTROL, _SET_CONTROL)]
            case events.Decided():
                changes = [(_ADD_DECISION, _decision(event))]
            case events.ResignationAnswered():
                changes = [_turn("resign", by_us=False, multiple=event.multiple * event.accepted)]
            case events.Happened(what=news) if not isinstance(news, wire.Refused):
                self._running.add(event.match.id)
                if isinstance(news, wire.MatchEnded | wire.MatchInterrupted):
                    self._controls.pop(event.match.id, None)
                    self._running.remove(event.match.id)
                changes = list(_news(event.match.id, event.at, news))
                if isinstance(news, wire.MatchStarted | wire.MatchEnded | wire.MatchInterrupted):
                    changes.append((_SET_SERVER, {"server": event.match.server}))
            case _:
                return []
        common = {"id": event.match.id, "at": event.at}
        changes.insert(0, (_ADD_MATCH, _match_fields(event.match)))
        return [change if callable(change) else (change[0], change[1] | common) for change in changes]


def _match_fields(match: events.MatchInfo) -> dict[str, object]:
    """Returns the match's fields as a dict. `asdict` makes a deep copy, which is too slow for every event."""
    return {name: getattr(match, name) for name in match.__dataclass_fields__}


def _news(match_id: str, at: float, news: events.News) -> Iterator[Statement]:
    match news:
        case wire.MatchStarted():
            yield lambda database: results.note_kept(database, match_id, at)
        case wire.MatchInterrupted(may_have_ended=may_have_ended):
            yield lambda database: results.note_interruption(database, match_id, at, may_have_ended)
            if news.is_level:
                yield _END_LEVEL, {}
        case wire.BoardSeen(ours, our_turn):
            on_roll = ours if our_turn else ours.seen_by_opponent()
            _, values = _turn("board", our_turn, gnubg_id(on_roll))
            yield _ADD_BOARD, values | {"mine": ours.stakes.my_score, "theirs": ours.stakes.their_score}
            if ours.stakes.pass_by_position:
                yield _SET_PASS_BY_POSITION, {}
        case wire.GameStarted():
            yield from _game(news.my_score, news.their_score, news.is_crawford)
        case wire.Moved():
            stakes = news.before.stakes if news.by_us else news.before.stakes.flipped()
            yield from _game(stakes.my_score, stakes.their_score, stakes.is_crawford)
            rolled = gnubg_id(replace(news.before, dice=news.dice))
            yield _turn("move", news.by_us, rolled, json.dumps(news.steps))
        case wire.Doubled():
            yield _turn("double", news.by_us)
        case wire.DoubleAnswered():
            yield _turn("take" if news.took else "pass", news.by_us)
        case wire.TheyResigned():
            yield _turn("resign", by_us=False, multiple=news.multiple)
        case wire.TheyHadHelp():
            yield _SET_HELP, {}
        case wire.GameEnded():
            how = {"ending": None if news.is_inferred else news.how, "on_time": news.on_time}
            for sql in (_ADD_POINTS, _END_GAME, _END_IF_DECIDED):
                yield sql, {"won": news.we_won, "points": news.points, **how}
        case wire.MatchEnded():
            score = {"mine": news.my_score, "theirs": news.their_score}
            yield _END_MATCH, {"won": news.we_won, "on_time": news.on_time, "is_conceded": news.is_conceded, **score}


def _game(mine: int, theirs: int, is_crawford: bool) -> Iterator[Statement]:
    for sql in (_ADD_GAME, _SET_SCORE):
        yield sql, {"mine": mine, "theirs": theirs, "is_crawford": is_crawford}


def _turn(
    action: str, by_us: bool, position: str | None = None, steps: str | None = None, multiple: int | None = None
) -> _Sql:
    return _ADD_TURN, {"action": action, "by_us": by_us, "position": position, "steps": steps, "multiple": multiple}


def _decision(event: events.Decided) -> dict[str, object]:
    return {
        "question": event.question,
        "position": gnubg_id(event.situation),
        "choice": answer_in_words(event.answer, event.situation),
        "steps": json.dumps(event.answer.play.steps) if isinstance(event.answer, Move) else None,
        "equity": event.equity,
        "options": json.dumps([(words, round(equity, 4)) for words, equity in _options(event)], separators=(",", ":")),
        "trials": event.verdict.trials if event.verdict else 0,
        "seconds": event.seconds,
        "limit_seconds": event.limit_seconds,
        "margin_seconds": event.margin_seconds,
        "fallback": event.fallback,
        "searched": event.searched,
        "starved": event.starved,
        "waited_seconds": event.waited_seconds,
    }


def _options(event: events.Decided) -> list[tuple[str, float]]:
    """Lists the choices that the bot had in a decision, each with its equity for the bot."""
    match event.verdict:
        case PlayVerdict(candidates):
            position = event.situation.position
            return [(write_play(position, one.play.steps), one.equity) for one in candidates[:MAX_OPTIONS]]
        case CubeVerdict() as cube if event.question == "take":
            return [("take", -cube.double_take), ("pass", -cube.double_pass)]
        case CubeVerdict() as cube:
            doubled = [("double, take", cube.double_take), ("double, pass", cube.double_pass)]
            return [("no double", cube.no_double), *doubled]
    return []
