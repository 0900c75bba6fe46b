"""The two clocks of a match at the club or on the page. Only the clock of the player who is to act runs.

A period is one continuous run of a player's clock. Neither clock runs while this process is stalled, since no answer
could be read then.
"""

from collections.abc import Callable
from dataclasses import replace

from bot.clock.loop_lag import Countdown, unstalled_time
from bot.config.time_control import Clock
from engine.rules.match_log import ResignationRejected, Seat
from engine.rules.referee import Referee


class MatchClock:
    def __init__(self, referee: Referee, clocks: tuple[Clock, Clock], on_flag: Callable[[], None]) -> None:
        self._referee = referee
        self._clocks = list(clocks)
        self._on_flag = on_flag
        self._started = 0.0
        self._interrupted_seconds = 0.0
        self._flag_timer: Countdown | None = None
        self.running: Seat | None = None

    @property
    def clocks(self) -> tuple[Clock, Clock]:
        """The clocks of player 0 and player 1, as they stood when the running clock was last started."""
        return self._clocks[0], self._clocks[1]

    @property
    def used_seconds(self) -> float:
        return 0.0 if self.running is None else max(0.0, unstalled_time() - self._started)

    @property
    def spare_seconds(self) -> float:
        """The time that the running clock has left. It is negative once that player has run out of time."""
        return 0.0 if self.running is None else self._clocks[self.running].allowed_seconds - self.used_seconds

    def start_period(self) -> float:
        """Starts the clock of the player who is to act. Returns the seconds that already count as used.

        After a rejected resignation the time used before the offer still counts, since resigning would otherwise buy
        time.
        """
        used_seconds = self._interrupted_seconds if isinstance(self._referee.log[-1], ResignationRejected) else 0.0
        self.running, self._started = self._referee.actor, unstalled_time() - used_seconds
        self._flag_timer = Countdown(self.spare_seconds, self._on_flag)
        return used_seconds

    def interrupt_for_resignation(self) -> None:
        self._interrupted_seconds = self.pause()

    def pause(self) -> float:
        """Stops the running clock without charging its player. Returns the seconds that were used."""
        used_seconds, self.running = self.used_seconds, None
        if self._flag_timer:
            self._flag_timer.cancel()
        return used_seconds

    def end_period(self) -> None:
        if (seat := self.running) is not None:
            self._clocks[seat] = self._clocks[seat].after(self.pause())

    def saved(self) -> tuple[Clock, Clock]:
        """Returns the clocks to store with a saved match.

        The time since the running clock started is charged, but earns no increment, so that leaving and resuming gains
        no reserve.
        """
        clocks = self._clocks.copy()
        if self.running is not None:
            clock = clocks[self.running]
            reserve_seconds = replace(clock, increment_seconds=0).after(self.used_seconds).reserve_seconds
            # An empty reserve is saved as up to one second, since nobody could resume with no time at all.
            clocks[self.running] = replace(clock, reserve_seconds=reserve_seconds or min(clock.reserve_seconds, 1.0))
        return clocks[0], clocks[1]
