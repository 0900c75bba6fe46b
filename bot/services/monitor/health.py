"""Whether the bot can play, and what else is amiss."""

from collections.abc import Mapping
from dataclasses import dataclass

from bot.daemon.daemon import Status


@dataclass(frozen=True, slots=True)
class Health:
    is_healthy: bool
    """Logged in somewhere, or away on its operator's orders. No cluster, disk or broker is needed for that."""
    problems: list[str]


def health_of(status: Status, others: Mapping[str, str | None]) -> Health:
    """`others` are further parts by name, each with its problem or None."""
    down = [server for server in status.servers if server.state != "online"]
    if status.mode != "running":
        down = [server for server in down if server.state != "closed"]
    problems = [f"{one.server} is {one.state}" + f": {one.detail}" * bool(one.detail) for one in down]
    problems += status.problems
    parts = {"cluster": status.cluster.problem, **others}
    problems += (f"{part}: {problem}" for part, problem in parts.items() if problem)
    return Health(status.mode != "stopped" and len(down) < len(status.servers), problems)
