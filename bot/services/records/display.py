"""Formats the records as lines of text for a terminal."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from bot.config.time_control import describe_control
from bot.services.logs import printable
from bot.services.records.imports import ImportedRow
from bot.services.records.reports import Row
from bot.services.records.rows import US, MatchRecord, MatchRow
from bot.services.records.tournaments import RoundRow, TournamentRow
from engine.columns import table_lines
from engine.rules.ids import gnubg_id
from engine.rules.transcript import Action, Game

SHORT_ID = 8
UNKNOWN = "unknown"
"""The word that is shown for a value which the records of an earlier release did not store."""
_FORMATS = {"equity": "+.3f", "change": "+.2f", "rating": ".2f", "pr": ".2f", "luck": "+.2f", "share": "g"}
"""The number format of a column, by the last word of its key."""


def match_summary(match: MatchRow) -> Row:
    result = "unfinished" if match.won is None else ("won" if match.won else "lost") + " on time" * match.on_time
    result += " (conceded)" * match.is_conceded
    return {
        "id": match.id,
        "started_at": match.started_at,
        "date": "guessed" if isinstance(match, ImportedRow) and match.is_date_guessed else None,
        "server": match.server,
        "player": match.player,
        "strength": match.strength,
        "opponent": match.opponent + " (with help)" * match.they_had_help,
        "length": match.length or "unlimited",
        "score": f"{match.my_score}-{match.their_score}",
        "result": result + " (inferred)" * match.is_inferred + " (result missing)" * match.is_result_missing,
        "tournament": match.tournament,
        **{key: getattr(match, key) for key in ("my_pr", "their_pr", "my_luck", "their_luck")},
    }


def clock_summary(row: Row) -> Row:
    """Prepares a row of the `clock` report for display."""
    is_old = row["thinking_share"] is None
    control = f"{row['time_control']}, kept by the server" if row["kept_by_server"] else row["time_control"]
    return row | {
        "time_control": f"{UNKNOWN}, kept by the server" if is_old and row["kept_by_server"] else control,
        "began_at": datetime.fromtimestamp(row["began_at"]).isoformat(" ", "seconds"),
        "thinking_share": UNKNOWN if is_old else row["thinking_share"],
        "kept_by_server": None,
        "lost_on_time": "yes" if row["lost_on_time"] else None,
    }


def tournament_lines(rows: Sequence[TournamentRow]) -> Iterator[str]:
    for index, row in enumerate(rows):
        if index:
            yield ""
        name = row.title or f"Title {UNKNOWN}"
        yield printable(f"{name} (tournament {row.tournament} on {row.server}), format {row.format or UNKNOWN}")
        yield printable(f"{row.player} entered on {_cell('at', row.entered_at)}: {_outcome(row)}")
        if row.rounds:
            yield from (f"  {line}" for line in table([_round_line(one) for one in row.rounds]))


def _outcome(row: TournamentRow) -> str:
    place = f"place {row.place} of {row.players}" if row.place else f"place {UNKNOWN}"
    if row.state in (None, "finished"):
        return place
    return f"{row.state}, {place}" if row.place else str(row.state)


def _round_line(one: RoundRow) -> Row:
    return {
        "round": one.round or UNKNOWN,
        "opponent": one.opponent,
        "length": one.opponent and one.length,
        "result": one.result,
        "score": None if one.my_score is None else f"{one.my_score}-{one.their_score}",
        "id": one.match,
        "time_control": UNKNOWN if one.time_control == "the server's clock" else one.time_control,
        "reason": one.reason,
    }


def turn_rows(record: MatchRecord) -> list[Row]:
    return [
        _turn_row(number, turn) | {"after_gap": index in game.gaps}
        for number, game in enumerate(record.games, 1)
        for index, turn in enumerate(game.actions)
    ]


def table(rows: Sequence[Row]) -> Iterator[str]:
    """Lays out rows as a table, with numbers aligned right. A column with nothing in it is left out."""
    keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    is_number = [any(type(row[key]) in (int, float) for row in rows) and not _is_moment(key) for key in keys]
    cells = [[re.sub("pr$", "PR", key.removesuffix("_at")).replace("_", " ") for key in keys]]
    cells += ([_cell(key, row[key]) for key in keys] for row in rows)
    return table_lines(cells, left=[index for index, is_right in enumerate(is_number) if not is_right])


def match_lines(record: MatchRecord) -> Iterator[str]:
    match = record.match
    yield from table([match_summary(match)])
    if match.time_control:
        yield printable(f"Time control: {describe_control(match.time_control, match.thinking_share or 1)}")
    for number, game in enumerate(record.games, 1):
        yield ""
        yield f"Game {number} at {game.score[0]}-{game.score[1]}{', Crawford' * game.is_crawford}: {_result(game)}"
        if game.actions:
            yield from table([_turn_line(turn, match) for turn in game.actions])


def _result(game: Game) -> str:
    result = "unfinished" if game.winner is None else f"{'won' if game.winner == US else 'lost'} {game.points}"
    ending = f" ({game.ending}{', inferred' * game.is_inferred})" if game.ending else ""
    places = ["at the end" if gap == len(game.actions) else f"before line {gap + 1}" for gap in game.gaps]
    return result + ending + (f"; turns are missing {' and '.join(places)}" if places else "")


def _turn_line(turn: Action, match: MatchRow) -> Row:
    row, dice = _turn_row(0, turn), turn.situation.dice
    return {
        "player": match.player if turn.seat == US else match.opponent,
        "dice": dice and f"{dice[0]}-{dice[1]}",
        "play": (turn.words or "cannot move") + (f" ({marks})" if (marks := turn.marks) else ""),
        "equity": row["equity"],
        "searched": f"{row['searched']} (starved)" if row["starved"] else row["searched"],
        **{key: row[key] for key in ("trials", "seconds", "position", "fallback")},
    }


def _turn_row(game: int, turn: Action) -> Row:
    return {
        "game": game,
        "by_us": turn.seat == US,
        "action": turn.kind,
        "position": gnubg_id(turn.situation),
        "dice": turn.situation.dice,
        "play": turn.words if turn.kind == "move" else None,
        "inferred": turn.is_inferred,
        **{key: getattr(turn.decision, key, None) for key in ("equity", "trials", "seconds", "fallback")},
        "dice_inferred": turn.are_dice_inferred,
        "illegal": turn.is_illegal,
        **{key: getattr(turn.decision, key, None) for key in ("searched", "starved")},
    }


def _is_moment(key: str) -> bool:
    return key == "at" or key.endswith("_at")


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        if _is_moment(key):
            return datetime.fromtimestamp(value).isoformat(" ", "minutes")
        return format(value, _FORMATS.get(key.rpartition("_")[2], ".3f"))
    return "" if value is None else printable(str(value))[: SHORT_ID if key == "id" else None]
