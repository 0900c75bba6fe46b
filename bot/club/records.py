"""Stores what the club remembers across restarts, as JSON documents in one SQLite file."""

import asyncio
import logging
import sqlite3
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from engine.errors import InputError

_VERSION = 1
_log = logging.getLogger(__name__)

Document = TypeVar("Document", bound=BaseModel)


class Records:
    """The club's database. The club works from memory, and its changes are written just afterwards.

    All changes of one turn of the event loop are one transaction, so a result, its ratings and its place in a
    tournament are kept together or not at all.
    """

    def __init__(self, state_dir: Path | None) -> None:
        self._path = state_dir / "club.sqlite3" if state_dir else None
        self._database = _open(self._path) if self._path else None
        self._changes: dict[tuple[str, str], BaseModel | None] = {}
        self._flush_due = False

    def load(self, kind: str, model: type[Document]) -> list[Document]:
        if not self._database:
            return []
        try:
            rows = self._database.execute("SELECT body FROM documents WHERE kind = ? ORDER BY key", (kind,))
            return [model.model_validate_json(body) for (body,) in rows]
        except (sqlite3.Error, ValidationError):
            raise InputError(f"{self._path} is damaged: one {kind} cannot be read") from None

    def put(self, kind: str, key: str, document: BaseModel | None) -> None:
        """Stores a document under its kind and key, or deletes it if it is None."""
        if not self._database:
            return
        self._changes[kind, key] = document
        if not self._flush_due:
            self._flush_due = True
            asyncio.get_running_loop().call_soon(self._flush)

    def close(self) -> None:
        self._flush()
        if self._database:
            self._database.close()
            self._database = None

    def _flush(self) -> None:
        self._flush_due = False
        if not self._database:
            return
        try:
            with self._database as database:
                for key, document in self._changes.items():
                    if document is None:
                        database.execute("DELETE FROM documents WHERE kind = ? AND key = ?", key)
                    else:
                        database.execute("REPLACE INTO documents VALUES (?, ?, ?)", (*key, document.model_dump_json()))
        except sqlite3.Error as error:
            _log.error("cannot write %s: %s; play goes on, and the next change tries again", self._path, error)
        else:
            self._changes.clear()


def _open(path: Path) -> sqlite3.Connection:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)  # the file holds password hashes
        database = sqlite3.connect(path, timeout=0)
    except (OSError, ValueError, sqlite3.Error) as error:
        raise InputError(f"cannot keep the club's state in {path.parent}: {error}") from None
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version <= _VERSION:
            database.executescript(
                f"""PRAGMA journal_mode = WAL;
                PRAGMA synchronous = NORMAL;
                CREATE TABLE IF NOT EXISTS documents (kind TEXT, key TEXT, body TEXT, PRIMARY KEY (kind, key));
                PRAGMA user_version = {_VERSION};"""
            )
            return database
        problem = "a newer Rollgammon wrote it"
    except sqlite3.Error as error:
        problem = "another club is using it" if error.sqlite_errorcode == sqlite3.SQLITE_BUSY else str(error)
    database.close()
    raise InputError(f"cannot open {path}: {problem}")
