"""The match that we offer on bgammon.org, and the timings and limits of the connection."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Options:
    match_length: int = 5
    match_name: str = ""
    """The match's name in the server's list. The server makes one up if this is empty."""
    pass_by_position: bool = True
    """Whether a pass costs the cube times 1, 2 or 3 by position, rather than the cube."""
    ca_file: Path | None = None
    """Certificates to trust for wss://, in place of the system's."""
    stall_seconds: float = 300.0
    """Leave when the opponent is absent for so long, or idle for three times as long; 0 waits for ever."""
    pause_seconds: float = 0.5
    """The wait after logging in, for the server to seat us in an unfinished match, and after a match, for a last word.
    """
    watchdog_seconds: float = 8.0
    """After so long without a reply to a command, the board is asked for."""
    keepalive_seconds: float = 20.0
    """The longest that the client goes without writing. The server drops a client that is silent for 40 s."""
    silence_seconds: float = 75.0
    """Give the connection up when nothing comes for so long. The server pings every 30 s."""
    max_frame_bytes: int = 1 << 18


def login_name(username: str, has_password: bool) -> str:
    """Returns the name to log in with. Raises ValueError if the server would refuse it."""
    is_prefixed = not has_password and not username.lower().startswith("bot_")
    name = f"bot_{username}" if is_prefixed else username  # how a guest declares itself a program
    if not re.fullmatch(r"\w{1,18}", name, re.ASCII) or name.isdigit():
        most = "14 (a guest's name gets bot_ before it)" if is_prefixed else "18"
        raise ValueError(f"{username!r:.40} is not a bgammon.org name: use letters, digits and _, at most {most}")
    return name
