"""Starts people's matches, finds them again after a reload or a restart, and suspends those that nobody has open."""

import asyncio
import fcntl
import hmac
import logging
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import BinaryIO

from bot.config.time_control import TimeControl
from bot.daemon.daemon import Daemon
from bot.services.records.review_thread import ReviewThread
from bot.web.file_store import FileStore
from bot.web.outbox import Broadcaster
from bot.web.play.hosted import HostedMatch
from bot.web.play.match import BOT, PERSON
from bot.web.play.saved import SavedPageMatch
from bot.web.play.terms import BOT_NAME, SERVER, Terms
from bot.web.views import Json
from engine.errors import InputError
from engine.rules.position import Position

MAX_MATCHES = 8
MAX_SAVED = 1000
"""Beyond this many unfinished matches, the one that has been left for the longest can no longer be resumed."""
KEPT_ENDED = 32
PAUSE_SECONDS = 0.9
ABSENT_SECONDS = 6 * 3600
CROWDED_ABSENT_SECONDS = 300
DRAINING_ABSENT_SECONDS = 10
"""How long a match that nobody has open may delay a daemon that wants to stop.

It is long enough for a browser to reload the page.
"""
RECORDING_SECONDS = 5
"""The file of a finished match stays for this long, in case the process dies before the records have the result."""

log = logging.getLogger(__name__)


class _Unclocked(TimeControl):
    """The bot's own time limit in a match without a clock. Every level of strength thinks for less than this."""

    def __str__(self) -> str:
        return "no clock"


UNCLOCKED = _Unclocked(move_seconds=10)


class PageLobby:
    def __init__(
        self,
        daemon: Daemon,
        tasks: asyncio.TaskGroup,
        thread: ReviewThread,
        seed: int | None = None,
        pause_seconds: float = PAUSE_SECONDS,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        """With a seed, every new match has the same dice."""
        self.store = FileStore(daemon.config.state_dir / "page" / "matches", SavedPageMatch)
        self._daemon = daemon
        self._tasks = tasks
        self._thread = thread
        self._seed = seed
        self._pause_seconds = pause_seconds
        self._now = now
        self._saved = {saved.key: saved for saved in self.store.read_all().values()}
        """Every match that is saved on the disk, by its key."""
        self._hosted: dict[str, HostedMatch] = {}
        self._locks: dict[str, BinaryIO] = {}

    def reserve(self, terms: Terms) -> HostedMatch:
        """Creates a match on these terms. It begins when a browser opens it with `sit_down`."""
        self._require_room()
        control = terms.control(self._daemon.config.controls)
        share = control.thinking_share if control else 1.0
        return self._open(SavedPageMatch(terms=terms, control=control, thinking_share=share, seed=self._seed))

    def sit_down(self, key: str) -> HostedMatch | None:
        """Returns the match with this key, and begins or resumes it if it is not running.

        It returns None if there is none.
        """
        hosted = self._hosted.get(key)
        if key in self._saved and (hosted is None or hosted.is_suspended):
            hosted = self._reopen(self._saved[key]) or hosted
        if hosted and not hosted.has_begun and not hosted.is_over:
            self._require_running()
            self._lock(hosted.saved)
            hosted.begin()
            self._tasks.create_task(self._host(hosted))
        return hosted

    def hosted(self, key: str) -> HostedMatch | None:
        return self._hosted.get(key)

    def key_of(self, match_id: str, known_keys: Collection[str]) -> str:
        """Returns the key of the unfinished match with this id.

        If a browser has the match open, its key is given only to a caller who knows it already.
        """
        saved = next((one for one in self._unfinished() if one.id == match_id), None)
        if saved is None:
            raise InputError("that match is over, or can no longer be resumed")
        is_known = any(hmac.compare_digest(key.encode(), saved.key.encode()) for key in known_keys)
        if self._is_watched(saved) and not is_known:
            raise InputError("that match is open in another browser; close it there first")
        return saved.key

    def latest_like(self, terms: Terms, fields: Collection[str]) -> SavedPageMatch | None:
        """Finds and locks the latest unfinished match whose terms agree with `terms` in the given fields.

        If matches here have a fixed seed, the match must have that seed too.
        """
        for saved in self._unfinished():
            agrees = all(getattr(saved.terms, field) == getattr(terms, field) for field in fields)
            if agrees and self._seed in (None, saved.seed):
                with suppress(InputError):
                    self._lock(saved)
                    return saved
        return None

    def unfinished_view(self) -> list[Json]:
        return [
            {"id": one.id, "name": one.terms.name, "length": one.terms.length, "strength": one.terms.level.name}
            | {"score": (one.score[PERSON], one.score[BOT]), "day": time.strftime("%F", time.localtime(one.played_at))}
            for one in self._unfinished()
        ]

    def is_in_play(self, position: Position) -> bool:
        return any(hosted.has_begun and hosted.match.has_shown(position) for hosted in self._running())

    def tidy(self) -> None:
        self._clear_absent(DRAINING_ABSENT_SECONDS if self._daemon.mode == "draining" else ABSENT_SECONDS)
        for saved in [one for one in self._saved.values() if one.is_finished]:
            if saved.key not in self._hosted:
                with suppress(InputError):
                    # The process died just as this match ended, so its result is reported to the records once more.
                    self.sit_down(saved.key)
            elif self._now() - self._hosted[saved.key].changed_at > RECORDING_SECONDS:
                self._forget(saved)
        for saved in self._unfinished()[MAX_SAVED:]:
            self._forget(saved)
        ended = [key for key, one in self._hosted.items() if one.is_over and not one.broadcaster.has_readers]
        for key in ended[:-KEPT_ENDED]:
            del self._hosted[key]

    def close(self) -> None:
        for hosted in self._running():
            hosted.match.abandon("the bot has stopped")
        for saved in [one for one in self._saved.values() if one.is_finished and one.key in self._hosted]:
            self._forget(saved)
        for key in list(self._locks):
            self._unlock(key)

    def _open(self, saved: SavedPageMatch) -> HostedMatch:
        """Builds a match from its saved state. Browsers that followed it before it was suspended go on following it."""
        old = self._hosted.get(saved.key)
        broadcaster = old.broadcaster if old else Broadcaster()
        hosted = HostedMatch(saved, broadcaster, self._thread, self._pause_seconds, self._now, self._save)
        self._hosted[saved.key] = hosted
        return hosted

    def _reopen(self, saved: SavedPageMatch) -> HostedMatch | None:
        """Resumes a saved match. It returns None if the match's file has gone.

        The file is read again, because another process may have gone on with the match. The copy in memory is used only
        if it is the newer one.
        """
        self._require_room()
        self._lock(saved)
        latest = self.store.read(saved.id)
        if saved.key in self._hosted and (latest.played_at < saved.played_at if latest else self.store.is_behind):
            latest = saved
        try:
            if latest:
                return self._open(latest)
        except InputError:
            self._unlock(self._saved.pop(saved.key).key)
            raise
        self._unlock(self._saved.pop(saved.key).key)
        return None

    def _save(self, saved: SavedPageMatch) -> str | None:
        self._saved[saved.key] = saved
        self.store.put(saved.id, saved)
        return self.store.problem

    def _forget(self, saved: SavedPageMatch) -> None:
        del self._saved[saved.key]
        self.store.put(saved.id, None)

    def _lock(self, saved: SavedPageMatch) -> None:
        """Locks the match against other processes, since `rollgammon play` may share its state folder with a daemon."""
        try:
            if saved.key not in self._locks:
                self.store.make_folder()
                self._locks[saved.key] = (self.store.folder / f"{saved.id}.lock").open("ab")
                fcntl.flock(self._locks[saved.key], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._unlock(saved.key)
            raise InputError("that match is being played in another process with the same state folder") from None
        except OSError:
            pass  # The store reports a disk that cannot be written, and the match is played all the same.

    def _unlock(self, key: str) -> None:
        if lock := self._locks.pop(key, None):
            lock.close()

    def _unfinished(self) -> list[SavedPageMatch]:
        """Lists the unfinished matches, the most recently played first."""
        return sorted((one for one in self._saved.values() if not one.is_finished), key=lambda one: -one.played_at)

    def _is_watched(self, saved: SavedPageMatch) -> bool:
        hosted = self._hosted.get(saved.key)
        return bool(hosted and hosted.broadcaster.has_readers)

    def _clear_absent(self, seconds: float) -> None:
        for hosted in self._running():
            if hosted.broadcaster.has_readers:
                hosted.seen_at = self._now()
            elif self._now() - hosted.seen_at > seconds:
                hosted.match.abandon("the player left")

    def _running(self) -> list[HostedMatch]:
        return [hosted for hosted in self._hosted.values() if not hosted.is_over]

    def _require_room(self) -> None:
        self._require_running()
        if len(self._running()) >= MAX_MATCHES:
            self._clear_absent(CROWDED_ABSENT_SECONDS)
        if len(self._running()) >= MAX_MATCHES:
            raise InputError(f"{MAX_MATCHES} people are playing already; try again later")

    def _require_running(self) -> None:
        if self._daemon.mode != "running":
            raise InputError(f"no match may begin: the bot is {self._daemon.mode}")

    async def _host(self, hosted: HostedMatch) -> None:
        saved = hosted.saved
        try:
            control = saved.control.with_share(saved.thinking_share) if saved.control else UNCLOCKED
            level = saved.terms.level
            await self._daemon.play_match(hosted.match, SERVER, BOT_NAME, control, level, saved.id, saved.seed)
        except InputError as error:
            hosted.match.abandon(str(error))
        except Exception:
            log.exception("A match on the page failed")
        finally:
            hosted.match.abandon("the bot has left the table")
            if self._hosted.get(saved.key, hosted) is hosted:
                self._unlock(saved.key)
