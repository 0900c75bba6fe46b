"""One player's mistakes over all their matches, and the drill that brings them back as problems.

The drill is spaced repetition. A problem that is answered rightly returns after a day, and after three times as long
with each further right answer. A problem that is missed returns after two minutes, and starts again.
"""

import json
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bot.services.records.database import FILE_NAME, open_for_writing, reading
from bot.services.records.totals import OF_SIDES, PERIODS, graded_sides
from engine.errors import InputError

MISSED_SECONDS = 120
FIRST_RIGHT_SECONDS = 24 * 3600
GROWTH = 3
_LONGEST_STREAK = 6
"""The number of right answers in a row after which the wait stops growing. It is then 243 days."""

_SELECT = f"""
    SELECT chosen.key, decision, mistakes.xgid, mistakes.kind, played, best, loss, streak, due_at
    {OF_SIDES.format("mistakes")}
    LEFT JOIN drill ON (drill.player, drill.xgid, drill.kind) = (?, mistakes.xgid, mistakes.kind)
    WHERE ? IN ('', position, cube_error, iif(mistakes.kind = 'play', 'checker', 'cube'))
    ORDER BY loss DESC, grading, decision"""


@dataclass(frozen=True, slots=True)
class Mistake:
    match: str
    decision: int
    """The index of the decision in the match's review."""
    opponent: str
    at: float
    xgid: str
    kind: Literal["play", "double", "answer"]
    played: str
    best: str
    loss: float
    streak: int | None
    """How often in a row this problem has been answered rightly. This and `due_at` are None until it has been asked."""
    due_at: float | None


def mistakes_of(state_dir: Path, name: str, topic: str = "", period: str = "") -> list[Mistake]:
    """Lists a player's errors and blunders, the worst first.

    The topic is "checker", "cube", a kind of position or a kind of cube error. The period is one of a report's, such as
    "2025-03". Either may be empty, for all.
    """
    with reading(state_dir) as database:
        sides = [side for side in graded_sides(database, [name]) if not period or period in _periods_of(side.at)]
        keys = json.dumps([side.key for side in sides])
        rows = database.execute(_SELECT, [keys, _player(name), topic]).fetchall()
    return [
        Mistake(sides[index].match, decision, sides[index].opponent, sides[index].at, *rest)
        for index, decision, *rest in rows
    ]


def drill_order(mistakes: Sequence[Mistake], now: float) -> list[Mistake]:
    """Sorts the problems in the order of asking, without repeats: those that are due, then new ones, then the rest."""

    def rank(mistake: Mistake) -> tuple[int, float]:
        if mistake.due_at is None:
            return 2, -mistake.loss
        # A problem that was just missed comes before those that are due after a right answer.
        return (3 if mistake.due_at > now else 1 if mistake.streak else 0), mistake.due_at

    problems = {(mistake.xgid, mistake.kind): mistake for mistake in reversed(mistakes)}
    return sorted(problems.values(), key=rank)


def note_answer(state_dir: Path, name: str, mistake: Mistake, is_right: bool, now: float) -> float:
    """Records an answer to a problem, and returns the time at which the problem is due again."""
    streak, due_at = 0, now + MISSED_SECONDS
    if is_right and mistake.streak and mistake.due_at and mistake.due_at > now:
        streak, due_at = mistake.streak, mistake.due_at  # an early answer does not show that it is remembered for long
    elif is_right:
        streak = min((mistake.streak or 0) + 1, _LONGEST_STREAK)
        due_at = now + FIRST_RIGHT_SECONDS * GROWTH ** (streak - 1)
    row = _player(name), mistake.xgid, mistake.kind, streak, due_at
    try:
        with closing(open_for_writing(state_dir)) as database, database:
            database.execute("INSERT OR REPLACE INTO drill VALUES (?, ?, ?, ?, ?)", row)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"cannot write {state_dir / FILE_NAME}: {error}") from None
    return due_at


def _player(name: str) -> str:
    return name.strip().casefold()


def _periods_of(at: float) -> list[str]:
    return [time.strftime(pattern, time.localtime(at)) for pattern in PERIODS.values()]
