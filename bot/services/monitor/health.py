"""Works out the answer of the health check: whether the bot can play, and which problems it has."""

from collections.abc import Mapping
from dataclasses import dataclass

from bot.daemon.daemon import Status


@dataclass(frozen=True, slots=True)
class Health:
    is_healthy: bool
    """Whether the bot is logged in somewhere, or is away on its operator's orders.

    A failed cluster, disk or broker is listed as a problem, but does not make the bot unhealthy.
    """
    problems: list[str]


def health_of(status: Status, others: Mapping[str, str | None]) -> Health:
    """Judges the daemon's health. `others` maps the name of each further part to its problem, or to None."""
    down = [server for server in status.servers if server.state != "online"]
    if status.mode != "running":
        down = [server for server in down if server.state != "closed"]
    problems = [f"{one.server} is {one.state}" + f": {one.detail}" * bool(one.detail) for one in down]
    problems += status.problems
    parts = {"cluster": status.cluster.problem, **others}
    problems += (f"{part}: {problem}" for part, problem in parts.items() if problem)
    return Health(status.mode != "stopped" and len(down) < len(status.servers), problems)
