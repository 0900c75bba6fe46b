"""The topic `imports`: files that were dropped on the page are reviewed and kept in the records, one after another.

The queue belongs to the server, so it goes on when the browser has left.
"""

import asyncio
import logging
import sqlite3
from collections import Counter, deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from bot.daemon.daemon import Daemon
from bot.services.records.database import FILE_NAME, open_for_writing, reading
from bot.services.records.gradings import Grading
from bot.services.records.importer import Examined, examine
from bot.services.records.imports import store_import
from bot.services.records.review_thread import ReviewThread, Urgency
from bot.thinker.review.sources import MatchFile, readers_of
from bot.web.outbox import Broadcaster
from bot.web.play.lobby import PageLobby
from bot.web.reviews import IN_PLAY, Reviews
from bot.web.views import Json
from engine.errors import InputError
from engine.rules.position import OPENING
from engine.rules.xgid import xgid

MAX_FILE_BYTES = 4 << 20
MAX_WAITING_BYTES = 64 << 20
SHOWN_FILES = 100
"""The page is told of this many of the latest files, and of the same number of files that had a problem."""

log = logging.getLogger(__name__)


class Upload:
    """Collects a file that arrives in pieces, because the size of one request is limited."""

    def __init__(self) -> None:
        self._data = bytearray()

    def add(self, offset: int, piece: bytes) -> None:
        if offset == 0:
            self._data.clear()
        if offset != len(self._data):
            raise InputError("a piece of the file was lost; open it again")
        if offset + len(piece) > MAX_FILE_BYTES:
            self._data.clear()
            raise InputError(
                f"the page takes files of up to {MAX_FILE_BYTES >> 20} MiB; `rollgammon import` takes more"
            )
        self._data += piece

    def take(self) -> bytes:
        data, self._data = bytes(self._data), bytearray()
        return data


@dataclass(frozen=True, slots=True)
class _Waiting:
    name: str
    read: Callable[[], MatchFile]
    size: int
    ticket: str


class Imports:
    def __init__(
        self, daemon: Daemon, thread: ReviewThread, lobby: PageLobby, reviews: Reviews, broadcaster: Broadcaster
    ) -> None:
        self._state_dir = daemon.config.state_dir
        self._thread, self._lobby, self._reviews, self._broadcaster = thread, lobby, reviews, broadcaster
        self._waiting: deque[_Waiting] = deque()
        self._task: asyncio.Task[None] | None = None
        self._current: _Waiting | None = None
        self._share = 0.0
        self._drop = ""
        self._counts: Counter[str] = Counter()
        self._latest: deque[Json] = deque(maxlen=SHOWN_FILES)
        self._problems: deque[Json] = deque(maxlen=SHOWN_FILES)

    def add(self, name: str, data: bytes, modified_at: float, drop: str, is_awaited: bool) -> None:
        """Queues a file, or the files in an archive, to be imported.

        `drop` is an id that all files which were dropped together share. A file that `is_awaited` is to be shown as
        soon as it is reviewed, so it goes to the front of the queue.
        """
        if drop != self._drop and not self._task:
            for kept in (self._counts, self._latest, self._problems):
                kept.clear()
        self._drop = drop
        try:
            if sum(one.size for one in self._waiting) + len(data) > MAX_WAITING_BYTES:
                raise InputError(f"{name} was left out because too many files are waiting; drop it again later")
            readers = readers_of(name, data, modified_at)
        except InputError as error:
            self._note({"name": name, "ticket": drop, "status": "refused", "error": str(error)})
            return
        files = [_Waiting(name, read, len(data) // len(readers), drop) for read in readers]
        (self._waiting.extendleft if is_awaited else self._waiting.extend)(files)
        self._task = self._task or asyncio.create_task(self._work())
        self._post()

    def stop(self, drop: str = "") -> None:
        """Cancels the unfinished files of one drop, or of all drops if it is empty. What has been imported stays."""
        self._waiting = deque(one for one in self._waiting if drop not in ("", one.ticket))
        if self._task and (self._current is None or drop in ("", self._current.ticket)):
            self._task.cancel()
            self._current, self._task = None, asyncio.create_task(self._work()) if self._waiting else None
        self._post()

    async def _work(self) -> None:
        while self._waiting:
            self._current, self._share = (file := self._waiting.popleft()), 0.0
            self._post()
            try:
                outcome = await self._import(file)
            except InputError as error:
                outcome = {"status": "refused", "error": str(error)}
            except Exception:
                log.exception("A file from the page could not be imported")
                outcome = {"status": "refused", "error": f"{file.name} could not be imported; the bot's log says why"}
            self._current = None
            self._note({"name": file.name, "ticket": file.ticket, **outcome})
        self._task = None

    async def _import(self, file: _Waiting) -> Json:
        found = await self._thread.run(lambda _: self._examine(file), Urgency.IMPORT)
        outcome: Json = {"name": found.origin.file, "id": found.id, "status": found.status}
        if (match := found.match) is None:
            return outcome
        if match.lone_position:
            return outcome | {"xgid": xgid(match.lone_position)}
        last = [action.situation.position for game in match.games[-1:] for action in game.actions[-1:]]
        if any(position != OPENING and self._lobby.is_in_play(position) for position in last):
            raise InputError(f"{found.origin.file}: {IN_PLAY}")
        review = await self._reviews.review(match, Urgency.IMPORT, self._show_share)

        def store(_: object) -> None:
            with closing(open_for_writing(self._state_dir)) as database:
                store_import(database, match, Grading.of(match, review), found.origin)

        try:
            await self._thread.run(store, Urgency.IMPORT)
        except (sqlite3.Error, OSError) as error:
            self._reviews.keep_unrecorded(found.id, match, review, found.origin.file)
            cause = f"{found.origin.file} is not kept: cannot write {FILE_NAME} ({error})"
            return outcome | {"status": "not kept", "error": cause}
        return outcome | {"status": "imported"}

    def _examine(self, file: _Waiting) -> Examined:
        with reading(self._state_dir) as database:
            return examine(database, file.read())

    def _show_share(self, share: float) -> None:
        if share - self._share >= 0.02:
            self._share = share
            self._post()

    def _note(self, outcome: Json) -> None:
        self._counts[outcome["status"]] += 1
        self._latest.append(outcome)
        if "error" in outcome:
            self._problems.append(outcome)
        self._post()

    def _post(self) -> None:
        self._broadcaster.post("imports", self._view)

    def _view(self) -> Json:
        current = self._current
        return {
            "counts": self._counts,
            "done": self._counts.total(),
            "total": self._counts.total() + len(self._waiting) + bool(current),
            "current": current and {"name": current.name, "ticket": current.ticket, "share": self._share},
            "latest": list(self._latest),
            "problems": list(self._problems),
        }
