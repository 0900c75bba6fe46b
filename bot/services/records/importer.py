"""Decides what to do with a match file that is to be imported, for `rollgammon import` and for the page."""

import hashlib
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from bot.services.logs import printable
from bot.services.records.imports import SourceFile, id_of_file, kept_id
from bot.thinker.review.files import read_match_file
from bot.thinker.review.sources import MatchFile
from engine.errors import InputError
from engine.rules.transcript import Transcript, fingerprint

BUSY_SECONDS = 60
"""How long an import waits for another process that is writing to the same records."""


@dataclass(frozen=True, slots=True)
class Examined:
    status: Literal["new", "already kept", "position"]
    id: str
    """The id that the match has in the records, or is to have. It is empty for a single position."""
    origin: SourceFile
    match: Transcript | None = None
    """The match that the file holds. It is None if the records have the match already."""


def examine(
    database: sqlite3.Connection, file: MatchFile, rules: Mapping[str, bool] | None = None, again: bool = False
) -> Examined:
    """Reads a match file, and finds out whether the records have its match already.

    With `again`, a match that was imported before counts as new. A file that cannot be used raises InputError.
    """
    if isinstance(file.data, InputError):
        raise file.data
    origin = SourceFile(printable(file.name), hashlib.sha256(file.data).hexdigest(), file.modified_at)
    if not again and (kept := id_of_file(database, origin.file_hash)):
        return Examined("already kept", kept, origin)
    match = read_match_file(file.data, file.name, rules)
    if match.lone_position:
        return Examined("position", "", origin, match)
    if not any(game.actions for game in match.games):
        raise InputError(f"{file.name} has no turns to review")
    key = fingerprint(match)
    kept = kept_id(database, key)
    # The bot's own record of a match has another id, and is never replaced.
    if kept and not (again and kept == key):
        return Examined("already kept", kept, origin)
    return Examined("new", key, origin, match)
