"""Opens the records' SQLite file, and migrates its schema. Results and scores are the bot's; times are Unix time."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from engine.errors import InputError

FILE_NAME = "records.sqlite"
BUSY_SECONDS = 2

MIGRATIONS = (
    """
    CREATE TABLE matches (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        server TEXT NOT NULL,
        player TEXT NOT NULL,
        opponent TEXT NOT NULL,
        length INTEGER NOT NULL,
        tournament INTEGER,
        started_at REAL NOT NULL,
        ended_at REAL,
        my_score INTEGER NOT NULL DEFAULT 0,
        their_score INTEGER NOT NULL DEFAULT 0,
        won INTEGER,
        on_time INTEGER NOT NULL DEFAULT 0,
        time_control TEXT
    );
    CREATE TABLE games (
        number INTEGER PRIMARY KEY,
        match INTEGER NOT NULL REFERENCES matches,
        my_score INTEGER NOT NULL,
        their_score INTEGER NOT NULL,
        is_crawford INTEGER NOT NULL,
        won INTEGER,
        points INTEGER,
        ending TEXT,
        UNIQUE (match, my_score, their_score)
    );
    CREATE TABLE turns (
        number INTEGER PRIMARY KEY,
        game INTEGER NOT NULL REFERENCES games,
        action TEXT NOT NULL,
        by_us INTEGER NOT NULL,
        position TEXT,
        steps TEXT
    );
    CREATE INDEX turns_of_game ON turns (game);
    CREATE TABLE decisions (
        number INTEGER PRIMARY KEY,
        match INTEGER NOT NULL REFERENCES matches,
        at REAL NOT NULL,
        question TEXT NOT NULL,
        position TEXT NOT NULL,
        choice TEXT NOT NULL,
        steps TEXT,
        equity REAL,
        options TEXT NOT NULL,
        trials INTEGER NOT NULL,
        seconds REAL NOT NULL,
        limit_seconds REAL NOT NULL,
        margin_seconds REAL NOT NULL,
        fallback TEXT
    );
    CREATE INDEX decisions_of_match ON decisions (match);
    CREATE TABLE ratings (
        number INTEGER PRIMARY KEY,
        server TEXT NOT NULL,
        player TEXT NOT NULL,
        at REAL NOT NULL,
        rating REAL NOT NULL
    );
    """,
    # Version 2. Besides the actions, `turns` has a 'board' row for each board that was seen, in which by_us says whose
    # turn it is. It also has a 'resign' row for each resignation of the opponent's, with the multiple of the cube that
    # we accepted, or 0.
    # A review is valid only while its reviewed_end equals its match's ended_at, because an inferred result can be taken
    # back.
    """
    ALTER TABLE turns ADD multiple INTEGER;
    ALTER TABLE games ADD pass_by_position INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE matches ADD is_inferred INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE matches ADD is_result_missing INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE matches ADD kept_at REAL;
    ALTER TABLE matches ADD they_had_help INTEGER NOT NULL DEFAULT 0;
    CREATE INDEX matches_of_opponent ON matches (opponent);
    CREATE TABLE reviews (
        match INTEGER PRIMARY KEY REFERENCES matches,
        reviewed_end REAL NOT NULL,
        my_pr REAL,
        my_luck REAL NOT NULL,
        my_decisions INTEGER NOT NULL,
        my_checker_loss REAL NOT NULL,
        my_cube_loss REAL NOT NULL,
        their_pr REAL,
        their_luck REAL NOT NULL,
        their_decisions INTEGER NOT NULL,
        their_checker_loss REAL NOT NULL,
        their_cube_loss REAL NOT NULL
    );
    UPDATE matches SET kept_at = 0 WHERE won IS NULL;
    UPDATE matches SET time_control = 'no clock' WHERE server = 'web page' AND time_control = '10 s a move'
    """,
    # Version 3. `imports` are matches from files, between any two players; seat 0 is the left one. A `grading` is the
    # review of an imported match or of the bot's own, with that match's id. gradings.py describes the tables that
    # belong to it.
    # `searched` is 'net', 'look-ahead' or 'trials'. It and `starved` are NULL for decisions of earlier versions.
    # `strength` is NULL for a match that was played at full strength, or recorded by an earlier version.
    # `controls` has each time control that a match has had. A decision of an earlier version has no `control`, and
    # belongs to its match's first. `entries` are the bot's entries in tournaments, and `rounds` its own rounds in them.
    # `drill` says when each of a player's mistakes is next asked as a problem; see mistakes.py.
    """
    CREATE TABLE controls (
        number INTEGER PRIMARY KEY,
        match INTEGER NOT NULL REFERENCES matches,
        at REAL NOT NULL,
        time_control TEXT NOT NULL,
        thinking_share REAL,
        kept_by_server INTEGER NOT NULL
    );
    CREATE INDEX controls_of_match ON controls (match);
    INSERT INTO controls (match, at, time_control, kept_by_server)
        SELECT number, started_at, time_control, time_control = 'the server''s clock' FROM matches
        WHERE time_control IS NOT NULL;
    ALTER TABLE matches ADD thinking_share REAL;
    ALTER TABLE decisions ADD control INTEGER REFERENCES controls;
    ALTER TABLE decisions ADD waited_seconds REAL;
    CREATE TABLE entries (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        server TEXT NOT NULL,
        player TEXT NOT NULL,
        tournament INTEGER NOT NULL,
        entered_at REAL NOT NULL,
        title TEXT NOT NULL,
        format TEXT,
        state TEXT NOT NULL,
        place INTEGER,
        players INTEGER
    );
    CREATE TABLE rounds (
        entry INTEGER NOT NULL REFERENCES entries,
        round INTEGER NOT NULL,
        opponent TEXT,
        length INTEGER NOT NULL,
        result TEXT NOT NULL,
        my_score INTEGER,
        their_score INTEGER,
        reason TEXT,
        match_id TEXT,
        PRIMARY KEY (entry, round)
    );
    CREATE TABLE imports (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        file TEXT NOT NULL,
        file_hash TEXT NOT NULL,
        played_at REAL NOT NULL,
        is_date_guessed INTEGER NOT NULL,
        length INTEGER NOT NULL,
        left_name TEXT NOT NULL,
        right_name TEXT NOT NULL,
        left_score INTEGER NOT NULL,
        right_score INTEGER NOT NULL,
        winner INTEGER
    );
    CREATE INDEX imports_of_file ON imports (file_hash);
    CREATE TABLE gradings (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        fingerprint TEXT NOT NULL
    );
    CREATE INDEX gradings_of_fingerprint ON gradings (fingerprint);
    CREATE TABLE graded_turns (
        grading INTEGER PRIMARY KEY REFERENCES gradings,
        review BLOB NOT NULL,
        transcript BLOB
    );
    CREATE TABLE graded_sides (
        grading INTEGER NOT NULL REFERENCES gradings,
        seat INTEGER NOT NULL,
        pr REAL,
        luck REAL NOT NULL,
        checker_decisions INTEGER NOT NULL,
        checker_loss REAL NOT NULL,
        cube_decisions INTEGER NOT NULL,
        cube_loss REAL NOT NULL,
        PRIMARY KEY (grading, seat)
    ) WITHOUT ROWID;
    CREATE TABLE tallies (
        grading INTEGER NOT NULL REFERENCES gradings,
        seat INTEGER NOT NULL,
        kind TEXT NOT NULL,
        decisions INTEGER NOT NULL,
        loss REAL NOT NULL,
        PRIMARY KEY (grading, seat, kind)
    ) WITHOUT ROWID;
    CREATE TABLE mistakes (
        grading INTEGER NOT NULL REFERENCES gradings,
        seat INTEGER NOT NULL,
        decision INTEGER NOT NULL,
        loss REAL NOT NULL,
        game INTEGER NOT NULL,
        xgid TEXT NOT NULL,
        played TEXT NOT NULL,
        best TEXT NOT NULL,
        kind TEXT NOT NULL,
        position TEXT NOT NULL,
        cube_error TEXT,
        PRIMARY KEY (grading, seat, decision)
    ) WITHOUT ROWID;
    CREATE TABLE drill (
        player TEXT NOT NULL,
        xgid TEXT NOT NULL,
        kind TEXT NOT NULL,
        streak INTEGER NOT NULL,
        due_at REAL NOT NULL,
        PRIMARY KEY (player, xgid, kind)
    ) WITHOUT ROWID;
    ALTER TABLE games ADD on_time INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE matches ADD is_conceded INTEGER NOT NULL DEFAULT 0;
    UPDATE matches SET is_conceded = 1 WHERE server = 'web page' AND won AND length AND NOT on_time
        AND my_score > (SELECT total(points) FROM games WHERE match = matches.number AND won);
    ALTER TABLE decisions ADD searched TEXT;
    ALTER TABLE decisions ADD starved INTEGER;
    ALTER TABLE matches ADD strength TEXT
    """,
)
"""The SQL scripts that lead from each version of the schema to the next. A released script never changes."""
VERSION = len(MIGRATIONS)


def open_for_writing(state_dir: Path, busy_seconds: float = BUSY_SECONDS) -> sqlite3.Connection:
    """Opens the records for writing, and creates or migrates them if need be.

    It raises sqlite3.Error or OSError. A file that is damaged, or is from a later release, is left as it is.
    """
    state_dir.mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(state_dir / FILE_NAME, timeout=busy_seconds)
    database.row_factory = sqlite3.Row
    try:
        _version(database)
        # With these settings, readers never hold up the writer, and a commit survives a crash of the process without
        # waiting for the disk.
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")
        _migrate(database)
    except sqlite3.Error:
        database.close()
        raise
    return database


@contextmanager
def reading(state_dir: Path) -> Iterator[sqlite3.Connection]:
    """Yields a consistent view of the records, even while the daemon writes. It is empty if there is no file yet.

    A file of an earlier release is left as it is, and a copy in memory is migrated.
    """
    path = state_dir / FILE_NAME
    try:
        with closing(_open_for_reading(path)) as database, closing(sqlite3.connect(":memory:")) as copy:
            database.row_factory = copy.row_factory = sqlite3.Row
            database.execute("BEGIN")
            is_current = _version(database) == VERSION
            if not is_current:
                database.backup(copy)
                _migrate(copy)
            yield database if is_current else copy
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _open_for_reading(path: Path) -> sqlite3.Connection:
    if not path.exists():
        return sqlite3.connect(":memory:")
    uri = f"{path.absolute().as_uri()}?mode=ro"
    database = sqlite3.connect(uri, uri=True, timeout=BUSY_SECONDS)
    try:
        database.execute("PRAGMA user_version")
    except sqlite3.Error:
        database.close()
        if path.with_name(f"{path.name}-wal").exists():
            raise
        # The folder may be read-only. Even a reader creates files beside the database, unless `immutable` tells it that
        # nobody is writing.
        return sqlite3.connect(f"{uri}&immutable=1", uri=True)
    return database


def _migrate(database: sqlite3.Connection) -> None:
    version = _version(database)
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        try:
            database.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT;")
        except sqlite3.OperationalError:
            database.rollback()
            # If the version has moved on, another process migrated the file at the same time, and that is no error.
            if _version(database) < number:
                raise


def _version(database: sqlite3.Connection) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise sqlite3.DatabaseError(f"it has schema version {version}, and this release knows only up to {VERSION}")
    return version
