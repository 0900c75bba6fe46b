"""The clock line of the built-in club: `clock: kind=delay per_turn=0.300 you=4.812 opponent=5.000 ...`."""

import math
from typing import Literal

from protocols.events import ClockSeen

_RUNNING: dict[str, Literal["us", "them"]] = {"you": "us", "opponent": "them"}


def read_clock(pairs: str) -> ClockSeen | None:
    """Every kind of clock as a delay, a reserve and an increment. None if the line makes no sense."""
    fields = dict(pair.split("=", 1) for pair in pairs.split())
    try:
        seconds = [float(fields[key]) for key in ("per_turn", "you", "opponent")] + [float(fields.get("used", 0))]
    except (KeyError, ValueError):
        return None
    if not all(0 <= value < math.inf for value in seconds):
        return None
    per_turn, mine, theirs, used = seconds
    running = _RUNNING.get(fields.get("running", ""))
    match fields.get("kind"):
        case "move":
            return ClockSeen(0.0, 0.0, per_turn, 0.0, running, used)
        case "delay" | "sudden_death":
            return ClockSeen(mine, theirs, per_turn, 0.0, running, used)
        case "fischer":
            return ClockSeen(mine, theirs, 0.0, per_turn, running, used)
        case "bronstein":
            # The time is given back only after the move, so the free part of a turn comes out of the reserve.
            delay = min(per_turn, mine)
            return ClockSeen(mine - delay, max(theirs - per_turn, 0.0), delay, 0.0, running, used)
    return None
