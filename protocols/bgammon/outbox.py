"""Commands on their way out. Only one game command is under way at a time, and the next board shows its effect."""

from dataclasses import dataclass

from protocols.machine import RoundTrips

# For this many problems in a row the board is asked for at once. After that it is only at the watchdog's pace.
_PROMPT_RETRIES = 2


@dataclass(slots=True)
class _Sent:
    at: float
    refusal: str | None = None
    is_checked: bool = False
    """Whether `board` was sent after this command. Only then does an unchanged board show that it had no effect."""


class Outbox:
    def __init__(self) -> None:
        self.commands: list[str] = []
        self.round_trips = RoundTrips()
        self._sent: _Sent | None = None
        self._troubles = 0

    @property
    def awaits_reply(self) -> bool:
        return self._sent is not None

    def play(self, command: str, now: float) -> None:
        self._sent = _Sent(now)
        self.commands.append(command)

    def forget(self) -> None:
        self._sent = None

    def see_refusal(self, reason: str) -> None:
        if self._sent:
            self._sent.refusal = reason
            self.check_soon()

    def see_board(self, has_changed: bool, now: float) -> str | None:
        """Notes a board. Returns the server's refusal if the board shows that it was meant for the pending command."""
        if has_changed:
            self._troubles = 0
        sent = self._sent
        if sent is None or not (has_changed or sent.is_checked):
            return None
        self._sent = None
        if not sent.is_checked:
            self.round_trips.add(now - sent.at)
        return None if has_changed else sent.refusal

    def check_soon(self) -> None:
        self._troubles += 1
        if self._troubles <= _PROMPT_RETRIES:
            self.ask_for_board()

    def ask_for_board(self) -> None:
        self.commands.append("board")
        if self._sent:
            self._sent.is_checked = True
