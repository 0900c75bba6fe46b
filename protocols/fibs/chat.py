"""What we say to other players."""

from protocols.actions import Decline
from protocols.fibs.messages import Kind
from protocols.fibs.outbox import Command, Outbox
from protocols.text import one_line

_REPEAT_DECLINE_SECONDS = 60.0


class Chat:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._declined_at: dict[Decline, float] = {}

    def send(self, command: str, text: str) -> None:
        if line := one_line(text):
            self._outbox.add(Command(f"{command} {line}", {Kind.ECHO}))

    def decline(self, decline: Decline, now: float) -> None:
        """Tells the inviter why not, unless that was said lately, so that two programs cannot talk for ever."""
        recent = self.recent_declines(now)
        if decline not in recent:
            self.send(f"tell {decline.opponent}", decline.reason)
        self._declined_at = {decline: now, **recent}

    def recent_declines(self, now: float) -> dict[Decline, float]:
        return {earlier: at for earlier, at in self._declined_at.items() if now < at + _REPEAT_DECLINE_SECONDS}
