"""Opens people's matches, finds them again after a reload, and ends those that were walked away from."""

import asyncio
import logging
import time
from collections.abc import Callable

from bot.config.time_control import TimeControl
from bot.daemon.daemon import Daemon
from bot.web.grader import Grader
from bot.web.play.reservation import Reservation
from bot.web.play.terms import BOT_NAME, SERVER, Terms
from engine.errors import InputError
from engine.rules.dice import fair_dice
from engine.rules.position import Position

MAX_MATCHES = 8
KEPT_FINISHED = 32
PAUSE_SECONDS = 0.9
ABSENT_SECONDS = 6 * 3600
CROWDED_ABSENT_SECONDS = 300
DRAINING_ABSENT_SECONDS = 10
"""Enough for a reload. A match that nobody has open may not hold up a daemon that wants to stop."""

log = logging.getLogger(__name__)


class _Unclocked(TimeControl):
    """The bot's own limit in a match without a clock. Every level of strength thinks for less than this."""

    def __str__(self) -> str:
        return "no clock"


UNCLOCKED = _Unclocked(move_seconds=10)


class Lobby:
    def __init__(
        self,
        daemon: Daemon,
        tasks: asyncio.TaskGroup,
        seed: int | None = None,
        pause_seconds: float = PAUSE_SECONDS,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        """With a seed, every match has the same dice."""
        self._daemon = daemon
        self._tasks = tasks
        self._seed = seed
        self._pause_seconds = pause_seconds
        self._now = now
        self._grader = Grader(daemon.config.engine)
        self._reservations: dict[str, Reservation] = {}

    def reserve(self, terms: Terms) -> Reservation:
        """The match begins when somebody sits down."""
        self._require_running()
        control = terms.control(self._daemon.config.controls)
        if len(self._running()) >= MAX_MATCHES:
            self._clear_absent(CROWDED_ABSENT_SECONDS)
        if len(self._running()) >= MAX_MATCHES:
            raise InputError(f"{MAX_MATCHES} people are playing already; try again later")
        reservation = Reservation(terms, control, fair_dice(self._seed), self._grader, self._pause_seconds, self._now())
        self._reservations[reservation.key] = reservation
        return reservation

    def sit_down(self, key: str) -> Reservation | None:
        reservation = self._reservations.get(key)
        if reservation and not reservation.has_begun and not reservation.is_over:
            self._require_running()
            reservation.match.act("next_game")
            self._tasks.create_task(self._host(reservation))
        return reservation

    def is_in_play(self, position: Position) -> bool:
        return any(reservation.has_begun and reservation.match.has_shown(position) for reservation in self._running())

    def tidy(self) -> None:
        self._clear_absent(DRAINING_ABSENT_SECONDS if self._daemon.mode == "draining" else ABSENT_SECONDS)
        finished = [key for key, reservation in self._reservations.items() if reservation.is_over]
        for key in finished[:-KEPT_FINISHED]:
            del self._reservations[key]

    def close(self) -> None:
        for reservation in self._running():
            reservation.match.abandon("the bot has stopped")
        self._grader.close()

    def _clear_absent(self, seconds: float) -> None:
        for reservation in self._running():
            if reservation.noticeboard.has_readers:
                reservation.seen_at = self._now()
            elif self._now() - reservation.seen_at > seconds:
                reservation.match.abandon("the player left")

    def _running(self) -> list[Reservation]:
        return [reservation for reservation in self._reservations.values() if not reservation.is_over]

    def _require_running(self) -> None:
        if self._daemon.mode != "running":
            raise InputError(f"no match may begin: the bot is {self._daemon.mode}")

    async def _host(self, reservation: Reservation) -> None:
        try:
            control = reservation.control or UNCLOCKED
            await self._daemon.play_match(
                reservation.match, SERVER, BOT_NAME, control, reservation.terms.level, reservation.match_id, self._seed
            )
        except InputError as error:
            reservation.match.abandon(str(error))
        except Exception:
            log.exception("A match on the page failed")
        finally:
            reservation.match.abandon("the bot has left the table")
