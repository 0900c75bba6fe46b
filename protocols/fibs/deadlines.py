"""How long we wait in a match: each wait has a time to look at the board, and a time to give up."""

import math
from enum import Enum, auto

from protocols.events import ClockSeen
from protocols.fibs.options import Options
from protocols.machine import SERVER_SECONDS

_WATCHDOG_SECONDS_ON_A_CLOCK = 1.0
# A slow opponent's board is asked for ever more rarely, at up to this many times the watchdog setting.
_LONGEST_WATCHDOG = 8
_NUDGE_AT = 0.2  # A stalled opponent is asked whether they are still there after this share of the stall time.
_LEAST_CHECKS = 3  # There is time to ask for the board this often before the client gives the server up.


class Wait(Enum):
    BOT = auto()
    """Waiting for the bot's decision, which has a time limit of its own."""
    OPPONENT = auto()
    REPLY = auto()
    """Waiting for the effect of a command that we have sent."""
    SERVER = auto()
    """Waiting for a board, a prompt or anything else that the server should send."""


class Deadlines:
    def __init__(self, options: Options, now: float) -> None:
        self.wait = Wait.SERVER
        self.progress_at = now
        self.fruitless_checks = 0
        self.has_nudged = False
        self._options = options
        self._progress: object = None
        self._watched_at = self._server_due_since = now
        self._their_clock_seconds: float | None = None

    def note(self, progress: object, wait: Wait, now: float) -> None:
        """Notes what we are waiting for. `progress` is any summary of the match, and a change in it resets
        the timers.
        """
        if progress != self._progress or self.wait in (Wait.BOT, Wait.OPPONENT):
            self._server_due_since = now
        if progress != self._progress:
            self._progress, self.progress_at, self._watched_at = progress, now, now
            self.fruitless_checks, self.has_nudged = 0, False
        self.wait = wait

    def watch_from(self, now: float) -> None:
        self._watched_at = now

    def see_clock(self, clock: ClockSeen) -> None:
        self._their_clock_seconds = clock.their_reserve_seconds + clock.delay_seconds

    def check_at(self, round_trip_seconds: float) -> float:
        seconds = self._options.watchdog_seconds
        match self.wait:
            case Wait.BOT:
                return math.inf
            case Wait.OPPONENT:
                seconds *= min(1 + self.fruitless_checks, _LONGEST_WATCHDOG)
            case Wait.REPLY if self._their_clock_seconds is not None:
                seconds = min(seconds, _WATCHDOG_SECONDS_ON_A_CLOCK + 4 * round_trip_seconds)
        return self._watched_at + seconds

    @property
    def nudge_at(self) -> float:
        return self._stalled_at(_NUDGE_AT) if self.wait is Wait.OPPONENT and not self.has_nudged else math.inf

    @property
    def give_up_at(self) -> float:
        if self.wait is Wait.BOT:
            return math.inf
        if self.wait is Wait.OPPONENT:
            return self._stalled_at(1)
        seconds = min(self._options.stall_seconds or math.inf, SERVER_SECONDS)
        return self._server_due_since + max(seconds, _LEAST_CHECKS * self._options.watchdog_seconds)

    def _stalled_at(self, part: float) -> float:
        """Returns when this share of the stall time is up. It starts only after the time on the opponent's clock."""
        return self.progress_at + (self._their_clock_seconds or 0.0) + part * (self._options.stall_seconds or math.inf)
