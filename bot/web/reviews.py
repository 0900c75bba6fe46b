"""The topic `review`: a recorded match or a dropped file, graded. The latest reviews are kept for a reload."""

import asyncio
import hashlib
from dataclasses import dataclass

from bot.daemon.daemon import Daemon
from bot.services.records.matches import read_match
from bot.thinker.review.files import read_match_file
from bot.web.grader import Grader
from bot.web.history import private_matches
from bot.web.outbox import Outbox
from bot.web.play.lobby import Lobby
from bot.web.play.terms import SERVER
from bot.web.views import Json
from engine.errors import InputError
from engine.review.match import review_match
from engine.review.report import Review
from engine.rules.position import OPENING
from engine.rules.transcript import Transcript

MAX_FILE_BYTES = 4 << 20
MAX_ACTIONS = 3000
"""About fifty games. The review goes out in one message, which the event loop has to encode."""
KEPT_REVIEWS = 16
_FILE = "file-"
_ELSEWHERE = "`rollgammon review` takes more"
_IN_PLAY = "this match is being played here; review it afterwards"


class Upload:
    """A file that arrives in pieces, since a request is small."""

    def __init__(self) -> None:
        self._data = bytearray()

    def add(self, offset: int, piece: bytes) -> None:
        if offset == 0:
            self._data.clear()
        if offset != len(self._data):
            raise InputError("a piece of the file was lost; open it again")
        if offset + len(piece) > MAX_FILE_BYTES:
            self._data.clear()
            raise InputError(f"the page takes files of up to {MAX_FILE_BYTES >> 20} MiB; {_ELSEWHERE}")
        self._data += piece

    def take(self) -> bytes:
        data, self._data = bytes(self._data), bytearray()
        return data


@dataclass(frozen=True, slots=True)
class _Kept:
    match: Transcript
    about: Json
    review: Review


class Reviews:
    """All browsers share one thread, so reviews never take more than a core from the matches."""

    def __init__(self, daemon: Daemon, lobby: Lobby) -> None:
        self._daemon = daemon
        self._lobby = lobby
        self._grader = Grader(daemon.config.engine, daemon.config.review.seconds)
        self._kept: dict[str, _Kept] = {}

    async def of_key(self, key: str, outbox: Outbox) -> None:
        """A record's id, or the key that a file was given."""
        if key.startswith(_FILE):
            if key not in self._kept:
                raise InputError("the bot no longer has that file; open it again")
            await self._show(self._kept[key].match, self._kept[key].about, outbox)
            return
        record = await asyncio.to_thread(read_match, self._daemon.config.state_dir, key)
        row = record.match
        if row.id in private_matches(self._daemon):
            raise InputError(_IN_PLAY)
        about = {"key": row.id, "source": row.server, "seat": int(row.server == SERVER), "had_help": row.they_had_help}
        await self._show(record.transcript, about | {"is_record": True}, outbox)

    async def of_file(self, name: str, data: bytes, outbox: Outbox) -> None:
        _show_progress(outbox, 0.0)
        match = await self._grader.run(lambda _: read_match_file(data, name))
        last = [action.situation.position for game in match.games[-1:] for action in game.actions[-1:]]
        if any(position != OPENING and self._lobby.is_in_play(position) for position in last):
            raise InputError(_IN_PLAY)
        await self._show(match, {"key": _FILE + hashlib.sha256(data).hexdigest()[:24], "source": name}, outbox)

    def close(self) -> None:
        self._grader.close()

    async def _show(self, match: Transcript, about: Json, outbox: Outbox) -> None:
        kept = self._kept.get(about["key"])
        review = kept.review if kept and kept.match == match else await self._review(match, outbox)
        self._kept.pop(about["key"], None)
        self._kept[about["key"]] = _Kept(match, about, review)
        for key in list(self._kept)[:-KEPT_REVIEWS]:
            del self._kept[key]
        outbox.put("review", lambda: {**about, **review})

    async def _review(self, match: Transcript, outbox: Outbox) -> Review:
        actions = sum(len(game.actions) for game in match.games)
        if not actions:
            raise InputError("that match has no turns to review")
        if actions > MAX_ACTIONS:
            raise InputError(f"the page reviews up to {MAX_ACTIONS:,} turns, not {actions:,}; {_ELSEWHERE}")
        loop, is_wanted = asyncio.get_running_loop(), True

        def progress(done: int, total: int) -> None:
            loop.call_soon_threadsafe(lambda: _show_progress(outbox, done / total) if is_wanted else None)

        _show_progress(outbox, 0.0)
        try:
            return await self._grader.run(lambda appraiser: review_match(match, appraiser, progress))
        finally:
            is_wanted = False


def _show_progress(outbox: Outbox, share: float) -> None:
    outbox.put("review", lambda: {"progress": share})
