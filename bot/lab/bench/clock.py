"""`rollgammon bench clock`: does the bot ever lose on time, when the network lags and its workers keep dying?"""

import asyncio
import os
import random
import signal
import statistics
import string
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.config.time_control import TimeControl
from bot.daemon.events import Decided, Happened
from bot.lab.club_daemons import club_daemon
from bot.thinker.opening import open_thinker
from protocols.events import MatchEnded

PERCENTILES = (0.1, 1, 5, 25, 50, 95)
PROGRESS_DECISIONS = 250


@dataclass(frozen=True, slots=True)
class ClockConditions:
    decisions: int
    matches: int
    """The number of matches at a time. The bot plays both sides of each, and the decisions of both count."""
    length: int
    control: TimeControl
    lag_seconds: float
    workers: int
    kill_seconds: float
    """Seconds between the killing of one worker and the next, or 0 to kill none."""
    seed: int


@dataclass(slots=True)
class _Tally:
    decisions: int = 0
    searched: int = 0
    fallbacks: int = 0
    matches_finished: int = 0
    workers_killed: int = 0


async def measure(conditions: ClockConditions, say: Callable[[str], None]) -> dict[str, Any]:
    settings = ClubSettings(
        port=0, seed=conditions.seed, time_control=conditions.control, lag_seconds=conditions.lag_seconds
    )
    tally = _Tally()
    async with (
        open_thinker(ClusterSettings(workers=conditions.workers), EngineSettings(), say) as thinker,
        Club(settings) as club,
        club_daemon(club, thinker, dict(_players(conditions))) as daemon,
        asyncio.TaskGroup() as tasks,
    ):
        killing = tasks.create_task(_kill_workers(thinker.worker_pids, conditions, tally))
        with daemon.stream.subscribe() as events:
            async for event in events:
                if isinstance(event, Happened) and isinstance(event.what, MatchEnded):
                    tally.matches_finished += event.what.we_won
                elif isinstance(event, Decided):
                    tally.decisions += 1
                    tally.searched += bool(event.verdict and event.verdict.trials)
                    tally.fallbacks += event.fallback is not None
                    if tally.decisions >= conditions.decisions:
                        break
                    if tally.decisions % PROGRESS_DECISIONS == 0:
                        say(f"{tally.decisions} decisions, {club.counts.flag_falls} lost on time")
        killing.cancel()
    periods = club.counts.margins
    return {
        "version": 1,
        "time_control": str(conditions.control),
        "lag_seconds": conditions.lag_seconds,
        "decisions": tally.decisions,
        "with_rollouts": tally.searched,
        "fallbacks": tally.fallbacks,
        "matches_finished": tally.matches_finished,
        "workers_killed": tally.workers_killed,
        "lost_on_time": club.counts.flag_falls,
        "illegal": club.counts.illegal_moves,
        "turns": len(periods),
        "margin_seconds": _distribution([margin for _, margin, _ in periods]),
        "turn_seconds": _distribution([taken for _, _, taken in periods]),
    }


def report(result: dict[str, Any]) -> Iterator[str]:
    yield "The club's clock: {time_control}, with {lag_seconds:g} s added to each round trip".format_map(result)
    yield "{decisions} decisions: {with_rollouts} with rollouts, {fallbacks} by a fallback".format_map(result)
    yield "{matches_finished} matches finished, {workers_killed} workers killed".format_map(result)
    yield "{lost_on_time} lost on time, {illegal} illegal moves".format_map(result)
    yield ""
    yield f"{'seconds, ' + str(result['turns']) + ' turns':22}" + "".join(f"{key:>7}" for key in result["turn_seconds"])
    for label, key in (("left at the turn's end", "margin_seconds"), ("taken by the turn", "turn_seconds")):
        yield f"{label:22}" + "".join(f"{seconds:7.2f}" for seconds in result[key].values())


def _players(conditions: ClockConditions) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields each player's name and config keys. The names are told apart by letters, as FIBS allows no digits."""
    for letters in islice(product(string.ascii_uppercase, repeat=2), conditions.matches):
        host, guest = (f"{role}{''.join(letters)}" for role in ("Host", "Guest"))
        yield host, {"idle_invitations": {"after_seconds": 0.5, "length": conditions.length, "opponents": [guest]}}
        yield guest, {}


async def _kill_workers(worker_pids: Callable[[], list[int]], conditions: ClockConditions, tally: _Tally) -> None:
    """Kills one of this process's own local workers at each interval. The thinker starts it again."""
    choose = random.Random(conditions.seed).choice
    while conditions.kill_seconds:
        await asyncio.sleep(conditions.kill_seconds)
        if pids := worker_pids():
            with suppress(ProcessLookupError):
                os.kill(choose(pids), signal.SIGKILL)
                tally.workers_killed += 1


def _distribution(values: Sequence[float]) -> dict[str, float]:
    if len(values) < 2:
        return {}
    cuts = statistics.quantiles(values, n=1000, method="inclusive")
    middle = {f"p{percent:g}": cuts[round(10 * percent) - 1] for percent in PERCENTILES}
    return {key: round(value, 3) for key, value in {"min": min(values), **middle, "max": max(values)}.items()}
