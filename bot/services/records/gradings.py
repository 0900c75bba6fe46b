"""Keeps the review of a match in the records, whether the match is the bot's own or an imported one.

`graded_turns` has the whole review, with each decision's grade, as compressed JSON. The other tables repeat what
reports add up, so that a report need not unpack it: `graded_sides` has each player's totals, `tallies` their decisions
and losses by kind of position and of cube error, and `mistakes` their errors and blunders.
"""

import json
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bot.services.records.database import reading
from engine.errors import InputError
from engine.review.kinds import kind_of_cube_error, kind_of_position
from engine.rules.transcript import Transcript, fingerprint

if TYPE_CHECKING:
    from engine.review.report import GradedDecision, Review

_PACKED_VERSION = 1
_Rows = list[tuple[object, ...]]


@dataclass(frozen=True, slots=True)
class Grading:
    """A review, converted to database rows. They are built beforehand, so that the write lock is held briefly."""

    fingerprint: str
    review: bytes
    rows: dict[str, _Rows]
    """The rows for each table, by the table's name. Each lacks its first column, which is the grading's number."""

    @classmethod
    def of(cls, match: Transcript, review: "Review") -> Self:
        rows = {
            "graded_sides": _sides(review),
            "tallies": _tallies(match, review),
            "mistakes": _mistakes(match, review),
        }
        return cls(fingerprint(match), pack(review), rows)

    def store(self, database: sqlite3.Connection, match_id: str, transcript: bytes | None = None) -> None:
        """Writes the rows, in place of any earlier grading of the match. The caller commits."""
        for table in ("graded_turns", *self.rows):
            database.execute(
                f"DELETE FROM {table} WHERE grading = (SELECT number FROM gradings WHERE id = ?)", [match_id]
            )
        add = "INSERT OR REPLACE INTO gradings (id, fingerprint) VALUES (?, ?)"
        number = database.execute(add, [match_id, self.fingerprint]).lastrowid
        database.execute("INSERT INTO graded_turns VALUES (?, ?, ?)", [number, self.review, transcript])
        for table, rows in self.rows.items():
            if rows:
                database.executemany(f"INSERT INTO {table} VALUES ({number}{', ?' * len(rows[0])})", rows)


def stored_review(state_dir: Path, match_id: str, match: Transcript) -> "Review | None":
    """Reads a match's review. It returns None if there is none, or if the match has gone on since it was reviewed."""
    query = "SELECT review FROM gradings JOIN graded_turns ON grading = number WHERE id = ? AND fingerprint = ?"
    with reading(state_dir) as database:
        row = database.execute(query, [match_id, fingerprint(match)]).fetchone()
    return unpack(row["review"]) if row else None


def stored_decision(state_dir: Path, match_id: str, index: int) -> "GradedDecision":
    """Reads one decision of a match's review. It raises InputError if there is none."""
    query = "SELECT review FROM gradings JOIN graded_turns ON grading = number WHERE id = ?"
    with reading(state_dir) as database:
        row = database.execute(query, [match_id]).fetchone()
    decisions: list[GradedDecision] = unpack(row["review"])["decisions"] if row else []
    if index >= len(decisions):
        raise InputError("the records no longer have that decision")
    return decisions[index]


def count_of_gradings(state_dir: Path) -> int:
    """Returns a number that changes whenever the review of another match is stored."""
    with reading(state_dir) as database:
        return int(database.execute("SELECT coalesce(max(number), 0) FROM gradings").fetchone()[0])


def pack(fields: Mapping[str, Any]) -> bytes:
    return zlib.compress(json.dumps({"version": _PACKED_VERSION, **fields}, separators=(",", ":")).encode())


def unpack(packed: bytes) -> Any:
    try:
        fields = json.loads(zlib.decompress(packed))
    except (zlib.error, ValueError):
        raise InputError("that match's record is damaged; import its file again with --again") from None
    del fields["version"]
    return fields


def _counted(review: "Review") -> Iterator["GradedDecision"]:
    return (decision for decision in review["decisions"] if decision["is_counted"])


def _sides(review: "Review") -> _Rows:
    rows: _Rows = []
    for seat, player in enumerate(review["players"]):
        plays = sum(one["seat"] == seat and one["kind"] == "play" for one in _counted(review))
        cube = player["decisions"] - plays, player["cube_loss"]
        rows.append((seat, player["pr"], player["luck"], plays, player["checker_loss"], *cube))
    return rows


def _kinds(match: Transcript, decision: "GradedDecision") -> tuple[str, str | None]:
    """Returns the decision's kind of position, and its kind of cube error if it is one."""
    action = match.games[decision["game"] - 1].actions[decision["action"]]
    cube_error = None
    if (cube := decision.get("cube_values")) and (played := decision["played"]) and decision["loss"]:
        best = decision["best"]["notation"]
        cube_error = kind_of_cube_error(played["notation"], best, cube["no_double"], cube["double_pass"])
    return kind_of_position(action.situation.position), cube_error


def _tallies(match: Transcript, review: "Review") -> _Rows:
    losses: dict[tuple[int, str], list[float]] = defaultdict(list)
    for decision in _counted(review):
        for kind in filter(None, _kinds(match, decision)):
            losses[decision["seat"], kind].append(decision["loss"])
    return [(seat, kind, len(each), sum(each)) for (seat, kind), each in losses.items()]


def _mistakes(match: Transcript, review: "Review") -> _Rows:
    rows: _Rows = []
    for index, one in enumerate(review["decisions"]):
        if one["severity"] and (played := one["played"]):
            choices = played["notation"], one["best"]["notation"]
            kinds = one["kind"], *_kinds(match, one)
            rows.append((one["seat"], index, one["loss"], one["game"], one["xgid"], *choices, *kinds))
    return rows
