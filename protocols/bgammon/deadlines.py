"""How long the client waits. Each kind of wait has a time to ask for the board, and a time to give up.

Leaving loses the match, so the client leaves only if the opponent is away or idle. If the server is at fault it logs in
again, which seats it in the same match.
"""

import math
from enum import Enum, auto

from engine.rules.position import OPENING
from protocols.bgammon.frames import Board
from protocols.bgammon.options import Options
from protocols.machine import SERVER_SECONDS

# An idle opponent gets this many times the stall time. Whoever leaves first loses, unless the other has idled for 10
# minutes, and the default stall time makes this 15.
_IDLE_FACTOR = 3
# The time to reconnect for a player who left before any move. It is short, as nobody else can sit down meanwhile.
_VISITOR_SECONDS = 5.0
# A board that does not change is asked for ever more rarely, at up to this many times the watchdog setting.
_LONGEST_WATCHDOG = 8


class Wait(Enum):
    LOGIN_OR_LEAVE = auto()
    """Waiting to be let in at login, or to be let out of a match."""
    NEW_MATCH = auto()
    """Waiting for our match to be created, which is tried again at growing intervals."""
    VISITOR = auto()
    BOT = auto()
    """Waiting for the bot's decision, which has a time limit of its own."""
    REPLY = auto()
    """Waiting for a board that the server should send."""
    OPPONENT = auto()
    RETURN = auto()
    """Waiting for an opponent who has left to come back."""


class Deadlines:
    def __init__(self, options: Options, now: float) -> None:
        self._options = options
        self._wait = Wait.NEW_MATCH
        self._progress: object = None
        self._is_untouched = False
        self._fruitless_checks = 0
        self._progress_at = self._watched_at = self._waiting_since = now
        self._board_due_since: float | None = None

    def note(self, wait: Wait, now: float) -> None:
        if wait is not self._wait:
            if self._wait is Wait.BOT:
                self.start_afresh(now)  # our thinking is not held against anybody
            self._wait, self._waiting_since = wait, now

    def see_board(self, board: Board, now: float) -> bool:
        """Returns whether the match has moved on. Raises RulesError, with nothing changed, if the board is
        impossible.
        """
        position = board.position
        progress = (position, board.score, board.turn, board.dice or bool(board.roll1), board.double_offered)
        self._is_untouched = position == OPENING and not any(board.score)
        self._board_due_since = None
        if progress == self._progress:
            return False
        self._progress = progress
        self.start_afresh(now)
        return True

    def start_afresh(self, now: float) -> None:
        self._progress_at = self._watched_at = now
        self._fruitless_checks = 0

    def watch_from(self, now: float) -> None:
        self._watched_at = now

    def checked(self, now: float) -> None:
        self._watched_at = now
        self._fruitless_checks += 1
        if self._board_due_since is None:
            self._board_due_since = now

    @property
    def check_at(self) -> float:
        """When to ask for the board. It is also asked for on the opponent's turn, whose last frame may have
        been lost.
        """
        if self._wait in (Wait.LOGIN_OR_LEAVE, Wait.NEW_MATCH, Wait.BOT):
            return math.inf
        is_board_due = self._wait is Wait.REPLY or self._board_due_since is not None
        factor = 1 if is_board_due else min(1 + self._fruitless_checks, _LONGEST_WATCHDOG)
        seconds = self._options.watchdog_seconds
        if self._wait in (Wait.OPPONENT, Wait.REPLY):
            seconds = min(seconds, self._options.stall_seconds or math.inf)  # never leave without having looked
        return self._watched_at + factor * seconds

    @property
    def leave_at(self) -> float:
        seconds = self._options.stall_seconds or math.inf
        if self._wait is Wait.RETURN:
            return self._progress_at + (min(seconds, _VISITOR_SECONDS) if self._is_untouched else seconds)
        if self._wait in (Wait.OPPONENT, Wait.REPLY):
            return self._progress_at + _IDLE_FACTOR * seconds
        return math.inf

    @property
    def reconnect_at(self) -> float:
        """When to log in again. That is never done while the opponent is away, as a match in which nobody
        sits is gone.
        """
        if self._wait is Wait.LOGIN_OR_LEAVE:
            return self._waiting_since + SERVER_SECONDS
        if self._wait in (Wait.VISITOR, Wait.REPLY, Wait.OPPONENT) and self._board_due_since is not None:
            return self._board_due_since + SERVER_SECONDS
        return math.inf

    @property
    def wake_at(self) -> float:
        return min(self.check_at, self.leave_at, self.reconnect_at)
