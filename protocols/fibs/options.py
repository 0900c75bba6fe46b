"""The timings and limits of a FIBS connection."""

import re
from dataclasses import dataclass

from protocols.fibs.messages import NAME


@dataclass(frozen=True, slots=True)
class Options:
    command_gap_seconds: float = 0.3
    """FIBS loses commands sent back to back, so each waits for the reply to the one before, but no longer than this."""
    watchdog_seconds: float = 8.0
    """After so long without a reply, a command counts as lost and the board is asked for."""
    keepalive_seconds: float = 120.0
    stall_seconds: float = 300.0
    """Leave the match, saved, when the opponent does nothing for so long; 0 waits for ever."""
    silence_seconds: float = 30.0
    """Give the connection up when the login, or several commands in a row, go unanswered for so long."""
    max_line_bytes: int = 8192


def check_name(username: str) -> None:
    """Raises ValueError if FIBS would not accept this name at login."""
    if not re.fullmatch(NAME, username):
        raise ValueError(f"{username!r:.40} is not a FIBS name: use letters and _")
