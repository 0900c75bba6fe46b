"""How long the client waits: each wait has a time to look at the board, and a way on.

Leaving loses the match, so it is only for an opponent who is away or idle. Where the server is at fault the way on is
a new login, which seats us in the same match.
"""

import math
from enum import Enum, auto

from engine.rules.position import OPENING
from protocols.bgammon.frames import Board
from protocols.bgammon.options import Options
from protocols.machine import SERVER_SECONDS

_IDLE_FACTOR = 3  # whoever leaves first loses, unless the other has idled for 10 minutes: the default gives 15
_VISITOR_SECONDS = 5.0  # for somebody who left before any move: time to reconnect, while nobody else can sit down
_LONGEST_WATCHDOG = 8  # times the setting: a board that does not change is asked for ever more rarely


class Wait(Enum):
    LOGIN_OR_LEAVE = auto()
    """To be let in at login, or out of a match."""
    NEW_MATCH = auto()
    """For a match to be created, which is tried again at growing intervals."""
    VISITOR = auto()
    BOT = auto()
    """For a decision, which has a time limit of its own."""
    REPLY = auto()
    """For a board that the server owes us."""
    OPPONENT = auto()
    RETURN = auto()
    """For an opponent who has left."""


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
        """Whether the match has moved on. RulesError if the board does not add up; nothing has changed then."""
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
        """Also while the turn is not ours, for the frame that ended theirs may have been lost."""
        if self._wait in (Wait.LOGIN_OR_LEAVE, Wait.NEW_MATCH, Wait.BOT):
            return math.inf
        is_owed = self._wait is Wait.REPLY or self._board_due_since is not None
        factor = 1 if is_owed else min(1 + self._fruitless_checks, _LONGEST_WATCHDOG)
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
        """Never while the opponent is away: a match in which nobody sits is gone."""
        if self._wait is Wait.LOGIN_OR_LEAVE:
            return self._waiting_since + SERVER_SECONDS
        if self._wait in (Wait.VISITOR, Wait.REPLY, Wait.OPPONENT) and self._board_due_since is not None:
            return self._board_due_since + SERVER_SECONDS
        return math.inf

    @property
    def wake_at(self) -> float:
        return min(self.check_at, self.leave_at, self.reconnect_at)
