"""The built-in club's clock line: `clock: delay=0.300 increment=0.000 you=4.812 opponent=5.000 running=you ...`."""

import math
from typing import Literal

from protocols.events import ClockSeen

_RUNNING: dict[str, Literal["us", "them"]] = {"you": "us", "opponent": "them"}


def read_clock(pairs: str) -> ClockSeen | None:
    """Parses the pairs of a clock line, or returns None if they make no sense. Unknown keys are skipped."""
    fields = {"delay": "0", "increment": "0", "used": "0"} | dict(pair.split("=", 1) for pair in pairs.split())
    try:
        seconds = [float(fields[key]) for key in ("you", "opponent", "delay", "increment", "used")]
    except (KeyError, ValueError):
        return None
    if not all(0 <= value < math.inf for value in seconds):
        return None
    mine, theirs, delay, increment, used = seconds
    return ClockSeen(mine, theirs, delay, increment, _RUNNING.get(fields.get("running", "")), used)
