"""Sends the topic `review`: a recorded match with the grade of every decision."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from bot.daemon.daemon import Daemon
from bot.services.records.gradings import stored_review
from bot.services.records.imports import ImportedRow
from bot.services.records.matches import read_match
from bot.services.records.review_thread import ReviewThread, Urgency
from bot.services.records.rows import MatchRow
from bot.web.history import private_matches
from bot.web.outbox import BrowserOutbox
from bot.web.play.terms import SERVER
from bot.web.scoresheet import game_ending
from bot.web.views import Json
from engine.errors import InputError
from engine.review.match import review_match
from engine.review.report import Review
from engine.rules.transcript import Transcript

MAX_ACTIONS = 3000
"""The most turns in a review, which is about fifty games. The event loop has to encode a review as one message."""
KEPT_REVIEWS = 16
IN_PLAY = "this match is being played here; review it afterwards"


@dataclass(frozen=True, slots=True)
class _Kept:
    match: Transcript
    review: Review
    file: str | None = None
    """The name of a dropped file that could not be written to the records."""


class Reviews:
    """Shows the reviews of recorded matches.

    A review that the records lack, such as that of an unfinished match, is made here and kept in memory in case the
    page is reloaded.
    """

    def __init__(self, daemon: Daemon, thread: ReviewThread) -> None:
        self._daemon = daemon
        self._thread = thread
        self._kept: dict[str, _Kept] = {}

    async def show(self, key: str, outbox: BrowserOutbox) -> None:
        """Sends a match's review to one browser. `key` is the match's id, or the start of it."""
        if (kept := self._kept.get(key)) and kept.file:
            _put(outbox, kept.match, kept.review, {"key": key, "source": kept.file})
            return
        state_dir = self._daemon.config.state_dir
        record = await asyncio.to_thread(read_match, state_dir, key)
        row, match = record.match, record.transcript
        if row.id in private_matches(self._daemon):
            raise InputError(IN_PLAY)
        _check_size(match)
        kept = self._kept.get(row.id)
        review = await asyncio.to_thread(stored_review, state_dir, row.id, match)
        if review is None and kept and kept.match == match:
            review = kept.review
        elif review is None:
            review = await self.review(match, Urgency.REVIEW, lambda share: _put_progress(outbox, share))
            self._keep(row.id, _Kept(match, review))
        _put(outbox, match, review, _about(row), row)

    async def review(self, match: Transcript, urgency: Urgency, on_progress: Callable[[float], None]) -> Review:
        """Reviews a match on the review thread. `on_progress` is called on the event loop with the share done."""
        loop, is_wanted = asyncio.get_running_loop(), True

        def progress(done: int, total: int) -> None:
            loop.call_soon_threadsafe(lambda: on_progress(done / total) if is_wanted else None)

        on_progress(0.0)
        try:
            return await self._thread.run(lambda appraiser: review_match(match, appraiser, progress), urgency)
        finally:
            is_wanted = False

    def keep_unrecorded(self, key: str, match: Transcript, review: Review, file: str) -> None:
        self._keep(key, _Kept(match, review, file))

    def _keep(self, key: str, kept: _Kept) -> None:
        self._kept.pop(key, None)
        self._kept[key] = kept
        for oldest in list(self._kept)[:-KEPT_REVIEWS]:
            del self._kept[oldest]


def _about(row: MatchRow) -> Json:
    if isinstance(row, ImportedRow):
        return {"key": row.id, "source": row.file.rpartition("/")[2]}
    return {"key": row.id, "source": row.server, "seat": int(row.server == SERVER), "had_help": row.they_had_help}


def _check_size(match: Transcript) -> None:
    actions = sum(len(game.actions) for game in match.games)
    if not actions:
        raise InputError("that match has no turns to review")
    if actions > MAX_ACTIONS:
        raise InputError(f"the page shows up to {MAX_ACTIONS:,} turns, not {actions:,}; `rollgammon review` takes more")


def _put(outbox: BrowserOutbox, match: Transcript, review: Review, about: Json, row: MatchRow | None = None) -> None:
    _check_size(match)
    endings = [game_ending(match, number, row) for number in range(len(match.games))]
    outbox.put("review", lambda: {**about, **review, "endings": endings})


def _put_progress(outbox: BrowserOutbox, share: float) -> None:
    outbox.put("review", lambda: {"progress": share})
