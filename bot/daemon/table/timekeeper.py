"""Keeps the bot's clock in one match. The bot follows its own time control until the server shows a clock.

A server's clock runs while the bot's commands travel. The bot's own clock cannot lose it the match, so it counts only
the thinking, and the time for which a request waited in this process. The control's thinking share applies to both.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from bot.clock.policy import Question, allot
from bot.config.time_control import Clock, TimeControl, describe_clock
from bot.daemon.events import ClockChanged, MatchInfo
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
        server_control: str | None = None,
    ) -> None:
        """For a resumed match, `reserve_seconds` and `server_control` are their values when it was interrupted."""
        self.control = control
        self.server_control = server_control
        """The server's time control in words, taken from its first reading."""
        self.is_resumed = False
        """Whether the match was resumed. The server's first reading then shows only what is left of the reserve."""
        self._own_control = str(control)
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
        self._answered_at = -math.inf
        self._rolled_at: float | None = None

    @property
    def kept_by_server(self) -> bool:
        return self._theirs is not None

    @property
    def margin_seconds(self) -> float:
        """The time left until the bot loses on time."""
        return self.clock.allowed_seconds - (self._used_seconds if self._running == "us" else 0.0)

    @property
    def _used_seconds(self) -> float:
        return (self._now() if self._rolled_at is None else self._rolled_at) - self._turn_began

    def begin_game(self, points_scored: int) -> None:
        """Notes a new game, and sets the clock if that is needed.

        The first game that the bot sees may be in mid-match. An unlimited match has a new reserve for each game.
        """
        is_next_game = points_scored != self._points_scored
        self._points_scored = points_scored
        if not self.kept_by_server and (not self._is_set or (is_next_game and not self._length)):
            self.set_control(self.control)

    def set_control(self, control: TimeControl) -> None:
        if self.kept_by_server:
            raise InputError("the server keeps the clock in this match")
        self.control, self.clock, self._is_set = control, control.start(self._length, self._points_scored), True
        self._turn_began, self._rolled_at, self._own_control = self._now(), None, str(control)

    def read(self, seen: ClockSeen, waited_seconds: float = 0.0) -> None:
        """Takes over the server's clock reading, which may have reached this machine `waited_seconds` ago."""
        self.clock = Clock(seen.my_reserve_seconds, seen.delay_seconds, seen.increment_seconds)
        if self.server_control is None:
            self.server_control = describe_clock(self.clock, is_whole=not self.is_resumed)
        self._theirs = replace(self.clock, reserve_seconds=seen.their_reserve_seconds)
        self._running, self._rolled_at = seen.running, None
        self._turn_began = self._now() - waited_seconds - seen.used_seconds

    def begin_turn(self, waited_seconds: float = 0.0) -> None:
        """Starts the bot's turn unless it is already running. The cube decision, the roll and the move are one turn.

        `waited_seconds` is how long ago the request may have reached this machine. It cannot have come before the bot
        answered the previous request.
        """
        now = self._now()
        if self._running != "us":
            self._turn_began = max(now - waited_seconds, self._answered_at)
        elif self._rolled_at is not None:
            self._turn_began += max(0.0, now - waited_seconds - self._rolled_at)
        self._running, self._rolled_at = "us", None

    def await_dice(self) -> None:
        if not self.kept_by_server and self._rolled_at is None:
            self._rolled_at = self._now()

    def end_turn(self, lag_seconds: float = 0.0) -> None:
        if self._running == "us":
            self.clock = self.clock.after(self._used_seconds + lag_seconds * self.kept_by_server)
            self._running = self._rolled_at = None
            self._answered_at = self._now()

    def budget(
        self, question: Question, situation: Situation, lag_seconds: float, sending_seconds: float = 0.0
    ) -> Budget:
        """Returns the time that the next decision may take.

        `lag_seconds` is a round trip to the server, and `sending_seconds` is what this process takes to send an answer.
        """
        return allot(
            self.clock,
            question,
            situation,
            now=self._now(),
            turn_began=self._turn_began,
            lag_seconds=lag_seconds * self.kept_by_server + sending_seconds,
            thinking_share=self.control.thinking_share,
        )

    def reading(self, match: MatchInfo) -> ClockChanged:
        control = self.server_control if self.kept_by_server and self.server_control else self._own_control
        used, share = self._used_seconds if self._running else 0.0, self.control.thinking_share
        return ClockChanged(match, control, self.kept_by_server, self.clock, self._theirs, self._running, used, share)
