"""Watches, while we are in no match, for signs that the server has seated us in one all the same."""

import math

from protocols.fibs.messages import Kind, Message
from protocols.fibs.options import Options
from protocols.fibs.outbox import Command, Outbox

_SIGNS = {
    *(Kind.ALREADY_PLAYING, Kind.OPENING_ROLL, Kind.ROLL, Kind.MOVES, Kind.THEY_DOUBLE, Kind.THEY_RESIGN),
    *(Kind.ROLL_PROMPT, Kind.MOVE_PROMPT, Kind.JOIN_PROMPT),
}
_BOARD_REQUESTS = 2


class MissedStart:
    """Asks for the board of the match that we missed. If none comes it leaves, so that the match is saved."""

    def __init__(self, outbox: Outbox, options: Options) -> None:
        self.wake_at = math.inf
        self._outbox = outbox
        self._options = options
        self._requests: list[Command] = []

    @property
    def has_asked(self) -> bool:
        return bool(self._requests)

    def on_message(self, message: Message, now: float) -> None:
        if message.kind in _SIGNS:
            self.suspect(now)
        elif message.kind in (Kind.NOT_PLAYING, Kind.INTERRUPTED):
            self.settle()

    def suspect(self, now: float) -> None:
        self.wake_at = min(self.wake_at, now + self._options.watchdog_seconds)

    def settle(self) -> None:
        for request in self._requests:
            self._outbox.cancel(request)
        self.wake_at, self._requests = math.inf, []

    def poll(self, now: float) -> None:
        if now < self.wake_at:
            return
        if len(self._requests) < _BOARD_REQUESTS:
            self.wake_at = now + self._options.watchdog_seconds
            self._requests.append(self._outbox.add(Command("board", {Kind.BOARD})))
        else:
            self.settle()
            self._outbox.add(Command("leave", {Kind.INTERRUPTED}, tries=_BOARD_REQUESTS))
