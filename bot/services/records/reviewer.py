"""Reviews the finished matches of the records in the time that running matches leave, the newest first."""

import asyncio
import logging
import sqlite3
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from bot.config.settings import Config
from bot.daemon.daemon import Daemon
from bot.daemon.events import Happened
from bot.services.records.database import open_for_writing, reading
from bot.services.records.gradings import Grading
from bot.services.records.matches import REVIEWED, read_match
from bot.services.records.review_thread import ReviewThread, Urgency, review_thread
from bot.services.records.rows import MatchRecord, MatchRow
from engine.errors import InputError
from protocols import events as wire

if TYPE_CHECKING:
    from engine.review.appraiser import Appraiser
    from engine.review.report import PlayerTotals, Review

SETTLE_SECONDS = 1.0
"""The wait after a match has ended, in which the recorder writes its end."""
LOOK_SECONDS = 60
"""Seconds between checks of the records while no match ends. A result may be inferred late, or a disk may recover."""
TELL_SECONDS = 900
"""An opponent is not told the review of a match that ended longer ago than this."""

# An earlier release kept only a review's totals, so its matches are reviewed once more.
_WAITING = f"""
    SELECT id FROM {REVIEWED} WHERE ended_at IS NOT NULL AND (match IS NULL OR id NOT IN (SELECT id FROM gradings))
    ORDER BY number DESC"""
_STORE = """
    INSERT OR REPLACE INTO reviews (match, reviewed_end, my_pr, my_luck, my_decisions, my_checker_loss, my_cube_loss,
        their_pr, their_luck, their_decisions, their_checker_loss, their_cube_loss)
    SELECT number, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ? FROM matches WHERE id = ?"""

log = logging.getLogger(__name__)


class Reviewer:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._has_match_ended = asyncio.Event()
        self._failed: set[str] = set()
        self._problem: str | None = None

    async def listen(self, daemon: Daemon) -> None:
        with daemon.stream.subscribe() as events, review_thread(daemon) as thread:
            async with asyncio.TaskGroup() as tasks:
                working = tasks.create_task(self._work(daemon, thread))
                async for event in events:
                    if isinstance(event, Happened) and isinstance(event.what, wire.MatchEnded | wire.MatchInterrupted):
                        self._has_match_ended.set()
                working.cancel()

    async def _work(self, daemon: Daemon, thread: ReviewThread) -> None:
        # This empty job loads the nets at start-up. Loading cannot be paused for a match, and later on their 10 MB
        # would look like a memory leak.
        await thread.run(bool, Urgency.HINT)
        while True:
            self._has_match_ended.clear()
            await asyncio.sleep(SETTLE_SECONDS)
            while reviewed := await thread.run(self._review_next, Urgency.RECORDS):
                self._announce(daemon, *reviewed)
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_SECONDS):
                    await self._has_match_ended.wait()

    def _announce(self, daemon: Daemon, match: MatchRow, ours: "PlayerTotals", theirs: "PlayerTotals") -> None:
        log.info("%s: against %s, our %s; their %s", match.server, match.opponent, _figures(ours), _figures(theirs))
        is_recent = time.time() - (match.ended_at or 0) < TELL_SECONDS
        if self._config.review.tell_opponents and is_recent and theirs["decisions"]:
            with suppress(InputError):  # that server is offline, or has no private messages
                text = f"In our {match.length}-point match your {_figures(theirs)}. My {_figures(ours)}."
                daemon.tell(match.server, match.opponent, f"{text} A lower PR is better.")

    def _review_next(self, appraiser: "Appraiser") -> tuple[MatchRow, "PlayerTotals", "PlayerTotals"] | None:
        """Reviews and stores the next match, on the review thread, and returns it with both players' totals.

        It returns None if no match is waiting, or if the records cannot be used at present.
        """
        try:
            while not appraiser.is_cancelled() and (match_id := self._next_id()):
                if reviewed := self._review(match_id, appraiser):
                    record, review = reviewed
                    self._store(record, review)
                    self._problem = None
                    return record.match, review["players"][0], review["players"][1]
        except (InputError, sqlite3.Error, OSError) as error:
            if self._problem != (problem := str(error)):
                log.warning("No match can be reviewed for now: %s", problem)
            self._problem = problem
        return None

    def _next_id(self) -> str | None:
        with reading(self._config.state_dir) as database:
            return next((row["id"] for row in database.execute(_WAITING) if row["id"] not in self._failed), None)

    def _review(self, match_id: str, appraiser: "Appraiser") -> tuple[MatchRecord, "Review"] | None:
        from engine.review.appraiser import ReviewCancelledError
        from engine.review.match import review_match

        try:
            record = read_match(self._config.state_dir, match_id)
            review = review_match(record.transcript, appraiser)
        except ReviewCancelledError:
            return None
        except Exception as error:  # one damaged record must not keep the rest from their reviews
            log.warning("Match %s cannot be reviewed: %r", match_id, error)
            self._failed.add(match_id)
            return None
        return record, review

    def _store(self, record: MatchRecord, review: "Review") -> None:
        match, players, grading = record.match, review["players"], Grading.of(record.transcript, review)
        figures = [(one["pr"], one["luck"], one["decisions"], one["checker_loss"], one["cube_loss"]) for one in players]
        with closing(open_for_writing(self._config.state_dir)) as database, database:
            database.execute(_STORE, [match.ended_at, *figures[0], *figures[1], match.id])
            grading.store(database, match.id)


def _figures(player: "PlayerTotals") -> str:
    rating = "unknown" if player["pr"] is None else f"{player['pr']:.1f}"
    return f"PR was {rating} over {player['decisions']} decisions, with luck {player['luck']:+.2f}"
