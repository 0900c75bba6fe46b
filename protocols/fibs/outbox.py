"""Commands on their way out: one at a time, each after the reply to the last, and again if it was lost."""

import math
from collections.abc import Set
from dataclasses import dataclass

from protocols.fibs.messages import Kind, Message
from protocols.fibs.options import Options
from protocols.machine import RoundTrips

_REFUSALS = {Kind.ERROR, Kind.NOT_PLAYING, Kind.NO_GAME, Kind.NOTHING_TO_ANSWER}
_SLOW_REPLIES = {Kind.OWN_SETTINGS, Kind.GAME_STARTS}  # they wait for a password check, or for the opponent
_MAX_WAITING = 200
NO_BOARD_COMMAND = "** Unknown command: 'board'"
"""BaldLies says this, and knows the command only as `b`."""


@dataclass(eq=False, slots=True)
class Command:
    text: str
    replies: Set[Kind | str]
    """The kinds of message that answer the command. For a toggle they are the sentences of its replies."""
    tries: int = 1
    """How often the command may be sent. It is more than once only where a repeat does no harm."""
    is_urgent: bool = False
    sent_at: float | None = None
    reply: Message | None = None
    is_open: bool = True
    """Whether the command has not yet been answered, given up or cancelled."""


class Outbox:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._waiting: list[Command] = []
        self._unanswered: dict[Command, float] = {}
        self._last: Command | None = None
        self._free_at = -math.inf
        self.round_trips = RoundTrips()
        self.abbreviates_board = False

    def add(self, command: Command) -> Command:
        if command.is_urgent or len(self._waiting) < _MAX_WAITING:
            self._waiting.append(command)
        else:
            command.is_open = False
        return command

    def cancel(self, command: Command) -> None:
        command.is_open = False
        self._unanswered.pop(command, None)
        if command in self._waiting:
            self._waiting.remove(command)

    def on_message(self, message: Message, now: float) -> None:
        last = self._last
        if message.text == NO_BOARD_COMMAND and not self.abbreviates_board:
            self.abbreviates_board = True
            if last and last.text == "board":
                last.tries += 1
        if last and message.kind is Kind.UNKNOWN_COMMAND:
            # The command's first letters were lost. It is repeated after the usual gap, in case the server lacks it.
            if last in self._unanswered:
                self._unanswered[last] = now
            return
        for command in self._unanswered:
            if message.kind in command.replies or message["reply"] in command.replies:
                self._answer(command, message, now)
                return
        if last and last in self._unanswered and message.kind in _REFUSALS:
            self._answer(last, message, now)

    def expire(self, now: float) -> None:
        for command in [command for command, due_at in self._unanswered.items() if due_at <= now]:
            del self._unanswered[command]
            command.tries -= 1
            if command.tries:
                self._waiting.insert(0, command)
            else:
                command.is_open = False

    def pop(self, now: float) -> str | None:
        """The next command, if its time has come."""
        if not self._waiting or now < self._free_at:
            return None
        command = next((command for command in self._waiting if command.is_urgent), self._waiting[0])
        self._waiting.remove(command)
        self._unanswered[command] = now + self._options.watchdog_seconds
        self._last, self._free_at = command, now + self._options.command_gap_seconds
        command.sent_at = now
        return "b" if command.text == "board" and self.abbreviates_board else command.text

    def is_idle(self, now: float) -> bool:
        return not (self._waiting or self._unanswered) and now >= self._free_at

    @property
    def wake_at(self) -> float:
        return min([self._free_at if self._waiting else math.inf, *self._unanswered.values()])

    @property
    def lag_seconds(self) -> float:
        """The lag of a move: one round trip, and another if it might have to wait for the reply to another command."""
        trip = self.round_trips.longest_seconds
        is_busy = self._waiting or self._last in self._unanswered
        return trip + (min(trip, self._options.command_gap_seconds) if is_busy else 0.0)

    def _answer(self, command: Command, reply: Message, now: float) -> None:
        self.cancel(command)
        command.reply = reply
        if command is self._last and command.sent_at is not None:
            self._free_at = now
            if reply.kind not in _SLOW_REPLIES:
                self.round_trips.add(now - command.sent_at)
