"""Adds up the reviews of many matches, for `history report`.

Every figure is a ratio of two sums over matches, such as loss over decisions. Its standard error comes from how much
the matches differ, because the decisions within one match are not independent. So one match alone has none.
"""

import difflib
import json
import math
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from bot.services.records.database import reading
from bot.services.records.imports import SERVER
from bot.services.records.matches import ON_SERVER, REVIEWED
from bot.services.records.reports import Row
from engine.errors import InputError
from engine.review.kinds import CUBE_ERRORS, POSITIONS
from engine.review.rating import rated_loss

K = TypeVar("K", bound=Hashable)

PERIODS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}
WORST_MISTAKES = 10

_SPLIT = "grading, checker_decisions, checker_loss, cube_decisions, cube_loss"
# The totals of the bot's own matches come from `reviews`, which also has those that an earlier release reviewed.
_OWN = f"""
    SELECT matches.id, {{seat}}, {{name}}, {{other}}, server, {{strength}}, 1 - {{seat}}, length, started_at, 0,
        won != {{seat}}, {{my}}_pr, {{my}}_decisions, {{my}}_luck, {_SPLIT}
    FROM (SELECT * FROM {REVIEWED}) AS matches
    LEFT JOIN gradings ON gradings.id = matches.id AND reviewed_end IS NOT NULL
    LEFT JOIN graded_sides ON grading = gradings.number AND seat = {{seat}}
    WHERE {ON_SERVER}"""
_IMPORTED = f"""
    SELECT id, seat, {{name}}, {{other}}, '{SERVER}', NULL, 0, length, played_at, is_date_guessed, winner = seat, pr,
        checker_decisions + cube_decisions, luck, {_SPLIT}
    FROM imports JOIN gradings USING (id) JOIN graded_sides ON grading = gradings.number AND seat = {{seat}}
    WHERE :server IS NULL OR :server = '{SERVER}' COLLATE NOCASE"""
_SIDES = " UNION ALL ".join(
    [
        _OWN.format(seat=0, name="player", other="opponent", strength="strength", my="my"),
        _OWN.format(seat=1, name="opponent", other="player", strength="NULL", my="their"),
        _IMPORTED.format(seat=0, name="left_name", other="right_name"),
        _IMPORTED.format(seat=1, name="right_name", other="left_name"),
    ]
)
OF_SIDES = "FROM json_each(?) AS chosen JOIN {} ON grading = chosen.value / 2 AND seat = chosen.value % 2"
"""The FROM clause that selects some players' rows of a table.

Its parameter is a JSON list with the `key` of each PlayedSide, and `chosen.key` is the index in that list.
"""


class PlayedSide(NamedTuple):
    """One player's part in one match. What comes from a review is None until there is one."""

    match: str
    seat: int
    name: str
    opponent: str
    server: str
    strength: str | None
    is_bot: int
    length: int
    at: float
    is_date_guessed: int
    won: int | None
    pr: float | None
    decisions: int
    luck: float | None
    grading: int | None
    checker_decisions: int
    checker_loss: float
    cube_decisions: int
    cube_loss: float

    @property
    def key(self) -> int:
        return 2 * (self.grading or 0) + self.seat


@dataclass(frozen=True, slots=True)
class Selection:
    since: float = -math.inf
    opponent: str | None = None
    server: str | None = None


def everyone(state_dir: Path, selection: Selection) -> list[Row]:
    """Returns a row for each server, name and strength of the bot, and then one for each other player.

    Within each of these two groups, the row with the most matches comes first.
    """
    with reading(state_dir) as database:
        sides = _selected(_all_sides(database, selection), selection)
    others = _groups((side for side in sides if not side.is_bot), lambda side: side.name.casefold())
    rows = [row | {"is_bot": True} for row in _by_server(side for side in sides if side.is_bot)]
    return rows + [
        {"server": None, "name": group[0].name, "strength": None, **_figures(group), "is_bot": False}
        for group in _largest_first(others)
    ]


def one_player(state_dir: Path, names: Sequence[str], selection: Selection, period: str) -> Row:
    """Returns the report on one person, who may have played under several names.

    The key `worst`, and each key that starts with `by_`, holds a list of rows.
    """
    with reading(state_dir) as database:
        sides = _selected(_named(_all_sides(database, selection), names), selection)
        graded = [side for side in sides if side.grading is not None]
        keys = json.dumps([side.key for side in graded])
        tallies = database.execute(f"SELECT chosen.key, kind, decisions, loss {OF_SIDES.format('tallies')}", [keys])
        by_position, by_cube_error = _by_kind(graded, tallies)
        worst = _worst(database, graded, keys)
    periods = _groups(sides, lambda side: time.strftime(PERIODS[period], time.localtime(side.at)))
    opponents = _largest_first(_groups(sides, lambda side: side.opponent.casefold()))
    lengths = _groups(sides, lambda side: side.length)
    return {
        "names": list(names),
        **_figures(sides),
        "guessed_dates": sum(side.is_date_guessed for side in sides),
        "by_period": [{"period": key, **_figures(periods[key])} for key in sorted(periods)],
        "by_position": by_position,
        "by_cube_error": by_cube_error,
        "by_opponent": [{"opponent": group[0].opponent, **_figures(group)} for group in opponents],
        "by_length": [{"length": key, **_figures(lengths[key])} for key in sorted(lengths)],
        "by_server": _by_server(sides),
        "worst": worst,
    }


def graded_sides(database: sqlite3.Connection, names: Sequence[str]) -> list[PlayedSide]:
    """Lists one person's part in each of their matches whose review is stored."""
    return [side for side in _named(_all_sides(database, Selection()), names) if side.grading is not None]


def _all_sides(database: sqlite3.Connection, selection: Selection) -> list[PlayedSide]:
    return list(map(PlayedSide._make, database.execute(_SIDES, {"server": selection.server})))


def _named(sides: Sequence[PlayedSide], names: Sequence[str]) -> list[PlayedSide]:
    known = {side.name.casefold(): side.name for side in sides}
    wanted = {name.strip().casefold() for name in names}
    if not wanted & known.keys():
        close = [known[key] for key in difflib.get_close_matches(names[0].casefold(), known, 1)]
        advice = f"did you mean {close[0]!r}?" if close else "without --player, the report lists every name"
        raise InputError(f"no such match has a player called {names[0]!r:.80}; {advice}")
    return [side for side in sides if side.name.casefold() in wanted]


def _selected(sides: Iterable[PlayedSide], selection: Selection) -> list[PlayedSide]:
    opponent = selection.opponent and selection.opponent.casefold()
    return [side for side in sides if side.at >= selection.since and opponent in (None, side.opponent.casefold())]


def _groups(sides: Iterable[PlayedSide], key: Callable[[PlayedSide], K]) -> dict[K, list[PlayedSide]]:
    groups = defaultdict(list)
    for side in sides:
        groups[key(side)].append(side)
    return groups


def _largest_first(groups: dict[K, list[PlayedSide]]) -> list[list[PlayedSide]]:
    return [groups[key] for key in sorted(groups, key=lambda key: (-len(groups[key]), str(key)))]


def _by_server(sides: Iterable[PlayedSide]) -> list[Row]:
    return [
        {"server": group[0].server, "name": group[0].name, "strength": group[0].strength, **_figures(group)}
        for group in _largest_first(_groups(sides, lambda side: (side.server, side.name, side.strength)))
    ]


def _figures(sides: Sequence[PlayedSide]) -> Row:
    reviewed = [side for side in sides if side.luck is not None]
    graded = [side for side in reviewed if side.grading is not None]
    return {
        "matches": len(sides),
        "won": sum(side.won == 1 for side in sides),
        "lost": sum(side.won == 0 for side in sides),
        "reviewed": len(reviewed),
        "decisions": sum(side.decisions for side in reviewed),
        **_ratio("pr", [((side.pr or 0.0) * side.decisions, side.decisions) for side in reviewed]),
        **_ratio("checker_pr", [(rated_loss(one.checker_loss, one.length), one.checker_decisions) for one in graded]),
        **_ratio("cube_pr", [(rated_loss(one.cube_loss, one.length), one.cube_decisions) for one in graded]),
        **_ratio("luck", [(side.luck or 0.0, 1) for side in reviewed]),
    }


def _by_kind(sides: Sequence[PlayedSide], tallies: Iterable[sqlite3.Row]) -> tuple[list[Row], list[Row]]:
    """Returns the rows by kind of position, and the rows by kind of cube error.

    `cost` is the part of the whole PR that a kind accounts for, so the costs of all positions add up to the PR.
    """
    found: dict[str, dict[int, tuple[float, int]]] = defaultdict(dict)
    for index, kind, decisions, loss in tallies:
        found[kind][index] = rated_loss(loss, sides[index].length), decisions

    def cost(kind: str) -> Row:
        tally = found[kind]
        return _ratio("cost", [(tally[at][0] if at in tally else 0.0, side.decisions) for at, side in enumerate(sides)])

    def count(kind: str) -> int:
        return sum(decisions for _, decisions in found[kind].values())

    positions = [
        {"position": kind, "decisions": count(kind), **_ratio("pr", list(found[kind].values())), **cost(kind)}
        for kind in POSITIONS
        if kind in found
    ]
    return positions, [
        {"cube_error": kind, "times": count(kind), **cost(kind)} for kind in CUBE_ERRORS if kind in found
    ]


def _worst(database: sqlite3.Connection, sides: Sequence[PlayedSide], keys: str) -> list[Row]:
    query = (
        f"SELECT chosen.key, game, played, best, loss, xgid {OF_SIDES.format('mistakes')} ORDER BY loss DESC LIMIT ?"
    )
    return [
        {"id": sides[index].match, "game": game, "played": played, "best": best, "loss": loss, "xgid": xgid}
        for index, game, played, best, loss, xgid in database.execute(query, [keys, WORST_MISTAKES])
    ]


def _ratio(name: str, pairs: Sequence[tuple[float, int]]) -> Row:
    """Returns a ratio of two sums over matches, such as loss over decisions, and its standard error.

    Each pair holds one match's numerator and denominator.
    """
    below, count = sum(bottom for _, bottom in pairs), sum(bottom > 0 for _, bottom in pairs)
    if not below:
        return {name: None, f"{name}_error": None}
    ratio = sum(top for top, _ in pairs) / below
    squares = sum((top - ratio * bottom) ** 2 for top, bottom in pairs)
    error = round(math.sqrt(squares * count / (count - 1)) / below, 3) if count > 1 else None
    return {name: round(ratio, 3), f"{name}_error": error}
