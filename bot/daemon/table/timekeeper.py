"""Our clock in one match. The bot keeps it by its own time control until the server shows a clock.

A server's clock runs while our commands travel. Our own counts only our thinking, since no flag can fall.
The control's thinking share holds on either.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from bot.clock.policy import Question, allot
from bot.config.time_control import Clock, TimeControl
from bot.daemon.events import ClockChanged, Match
from bot.thinker.interface import Budget
from engine.errors import InputError
from engine.rules.stakes import Situation
from protocols.events import ClockSeen


class Timekeeper:
    def __init__(
        self,
        control: TimeControl,
        length: int,
        reserve_seconds: float | None = None,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        """`reserve_seconds` is what was left when a saved match was interrupted."""
        self.control = control
        self.clock = control.start(length)
        if reserve_seconds is not None:
            self.clock = replace(self.clock, reserve_seconds=reserve_seconds)
        self._length = length
        self._now = now
        self._is_set = reserve_seconds is not None
        self._points_scored = 0
        self._theirs: Clock | None = None
        self._running: Literal["us", "them"] | None = None
        self._turn_began = 0.0
        self._rolled_at: float | None = None

    @property
    def kept_by_server(self) -> bool:
        return self._theirs is not None

    @property
    def margin_seconds(self) -> float:
        """Until our flag falls."""
        return self.clock.allowed_seconds - (self._used_seconds if self._running == "us" else 0.0)

    @property
    def _used_seconds(self) -> float:
        return (self._now() if self._rolled_at is None else self._rolled_at) - self._turn_began

    def begin_game(self, points_scored: int) -> None:
        """The first game that we see may be in mid-match. An unlimited match has a new reserve for each game."""
        is_next_game = points_scored != self._points_scored
        self._points_scored = points_scored
        if not self.kept_by_server and (not self._is_set or (is_next_game and not self._length)):
            self.set_control(self.control)

    def set_control(self, control: TimeControl) -> None:
        if self.kept_by_server:
            raise InputError("the server keeps the clock in this match")
        self.control, self.clock, self._is_set = control, control.start(self._length, self._points_scored), True
        self._turn_began, self._rolled_at = self._now(), None

    def read(self, seen: ClockSeen) -> None:
        self.clock = Clock(seen.my_reserve_seconds, seen.delay_seconds, seen.increment_seconds)
        self._theirs = replace(self.clock, reserve_seconds=seen.their_reserve_seconds)
        self._running, self._turn_began, self._rolled_at = seen.running, self._now() - seen.used_seconds, None

    def begin_turn(self) -> None:
        """Starts our turn unless it is running: the cube decision, the roll and the move are one turn."""
        used_seconds = self._used_seconds if self._running == "us" else 0.0
        self._running, self._turn_began, self._rolled_at = "us", self._now() - used_seconds, None

    def await_dice(self) -> None:
        if not self.kept_by_server and self._rolled_at is None:
            self._rolled_at = self._now()

    def end_turn(self, lag_seconds: float = 0.0) -> None:
        if self._running == "us":
            self.clock = self.clock.after(self._used_seconds + lag_seconds * self.kept_by_server)
            self._running = self._rolled_at = None

    def budget(self, question: Question, situation: Situation, lag_seconds: float) -> Budget:
        return allot(
            self.clock,
            question,
            situation,
            now=self._now(),
            turn_began=self._turn_began,
            lag_seconds=lag_seconds * self.kept_by_server,
            thinking_share=self.control.thinking_share,
        )

    def reading(self, match: Match) -> ClockChanged:
        control = "the server's clock" if self.kept_by_server else str(self.control)
        used, share = self._used_seconds if self._running else 0.0, self.control.thinking_share
        return ClockChanged(match, control, self.kept_by_server, self.clock, self._theirs, self._running, used, share)
