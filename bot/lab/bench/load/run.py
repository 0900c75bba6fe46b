"""Runs a load test, and gathers what the club, the operating system and the daemon itself saw of it."""

import asyncio
import json
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bot.config.thinking import usable_cores
from bot.lab.bench.load.opponents import await_rest
from bot.lab.bench.load.rig import BOT_PREFIX, LoadConditions, LoadRig, open_rig
from bot.lab.bench.machine import processor_name
from bot.services.monitor.probe import fetch
from bot.services.records.database import reading
from bot.thinker.player import LoadedPlayer

VERSION = 1
SAMPLE_SECONDS = 1.0
LAG_SAMPLE_SECONDS = 0.05
STALL_SECONDS = 20
"""A match counts as lost if the daemon has still not answered this long after its time for the move was up."""
MOST_WARNINGS = 5


async def measure(
    conditions: LoadConditions, player: LoadedPlayer, folder: Path, say: Callable[[str], None]
) -> dict[str, Any]:
    """Plays for the given time. The daemon's records are left in `folder / "state"`."""
    say(f"Starting a daemon for {conditions.matches} matches")
    async with open_rig(conditions, player, folder) as rig:
        answers = rig.club.counts.answers = []
        before, log_before = await rig.metrics(), len(_log_lines(rig.daemon.log))
        say(f"Playing for {conditions.seconds:g} s")
        began_at, usage = time.time(), _Usage(rig)
        club_lags = await _play(rig, conditions, usage)
        for opponent in rig.opponents:
            opponent.stop()
        stalled = await await_rest(rig.opponents, conditions.move_seconds + STALL_SECONDS)
        usage.sample()
        if not rig.daemon.is_running:
            raise ChildProcessError(f"the daemon died; its log ends: {rig.daemon.log.read_text()[-500:]}")
        health = json.loads(await asyncio.to_thread(fetch, rig.monitor, "/health"))
        after = await rig.metrics()
        finished = len(await rig.club.wait_for_results(0))
        interrupted = sum(opponent.interruptions for opponent in rig.opponents)
        played_until = len(_log_lines(rig.daemon.log)) - log_before
    turn_seconds = [answer.turn_seconds for answer in answers if answer.player.startswith(BOT_PREFIX)]
    log = _log_lines(rig.daemon.log)[log_before:]
    with reading(folder / "state") as records:
        rows = records.execute("SELECT searched, starved, fallback FROM decisions WHERE at >= ?", [began_at]).fetchall()
        (recorded_matches,) = records.execute("SELECT count(won) FROM matches").fetchone()
        (reviews,) = records.execute("SELECT count(*) FROM reviews").fetchone()
    return {
        "version": VERSION,
        "conditions": asdict(conditions),
        "processor": processor_name(),
        "cores": usable_cores(),
        "began_at": began_at,
        "seconds": round(usage.seconds, 2),
        "matches": {
            "finished": finished,
            "recorded": recorded_matches,
            "reviewed": reviews,
            "lost": stalled + interrupted,
        },
        "decisions": {
            "club": len(turn_seconds),
            "log": sum(line.get("event") == "decision" for line in log),
            "counters": round(after["decisions_total"] - before["decisions_total"]),
            "records": len(rows),
        },
        "late": sum(seconds > conditions.move_seconds for seconds in turn_seconds),
        "late_by_daemon": round(after["late_decisions_total"] - before["late_decisions_total"]),
        "turn_seconds": _percentiles(turn_seconds),
        "club_lag_seconds": _percentiles(club_lags),
        "searched": Counter(row["searched"] or "none" for row in rows),
        "starved": Counter(row["searched"] for row in rows if row["starved"]),
        "fallbacks": sum(row["fallback"] is not None for row in rows),
        "daemon_megabytes": round(usage.daemon_bytes / 2**20),
        "cpu_cores": usage.cores(),
        "workers": _use_of_workers(before, after, conditions.workers * usage.seconds),
        "problems": health["problems"],
        "warnings": _warnings(log[:played_until]),
    }


def faults(result: dict[str, Any]) -> list[str]:
    """Lists the failures that no amount of load excuses."""
    matches, decisions = result["matches"], result["decisions"]
    checks = {
        "a match was lost": matches["lost"],
        "the records lack a finished match": matches["recorded"] != matches["finished"],
        "the club, the log, the counters and the records disagree": len(set(decisions.values())) > 1,
    }
    return [fault for fault, is_found in checks.items() if is_found]


async def _play(rig: LoadRig, conditions: LoadConditions, usage: "_Usage") -> list[float]:
    """Plays for the given time, and returns samples of this process's lag, which adds to the turn times."""
    lags, victim = [], conditions.kill
    for opponent in rig.opponents:
        opponent.start()
    async with asyncio.TaskGroup() as tasks:
        while (left := conditions.seconds - usage.seconds) > 0 and rig.daemon.is_running:
            until = time.monotonic() + min(left, SAMPLE_SECONDS)
            while (now := time.monotonic()) < until:
                await asyncio.sleep(LAG_SAMPLE_SECONDS)
                lags.append(time.monotonic() - now - LAG_SAMPLE_SECONDS)
            usage.sample()
            if victim and usage.seconds >= conditions.seconds / 2:
                tasks.create_task(rig.kill(victim))
                victim = None
    return lags


class _Usage:
    """Measures each part's CPU time and the daemon's memory. Processes may come and go, so they are sampled."""

    def __init__(self, rig: LoadRig) -> None:
        self.seconds = 0.0
        self.daemon_bytes = 0
        """The most resident memory that any sample saw."""
        self._rig = rig
        self._began = time.monotonic()
        self._cpu_seconds: dict[tuple[str, int], float] = {}
        self.sample()
        self._at_start = self._cpu_seconds.copy()

    def sample(self) -> None:
        rig, self.seconds = self._rig, time.monotonic() - self._began
        pids = [("club", psutil.Process().pid), ("daemon", rig.daemon.pid)]
        pids += [("workers", worker.pid) for worker in rig.workers()]
        pids += [("scheduler", rig.scheduler.pid)] if rig.scheduler else []
        for part, pid in pids:
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                self._cpu_seconds[part, pid] = sum(process.cpu_times()[:2])
                if part == "daemon":
                    self.daemon_bytes = max(self.daemon_bytes, process.memory_info().rss)
                    # On Linux the main thread, which runs the event loop, has the id of its process.
                    for thread in process.threads():
                        if thread.id == pid:
                            self._cpu_seconds["event_loop", pid] = thread.user_time + thread.system_time

    def cores(self) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for key, seconds in self._cpu_seconds.items():
            totals[key[0]] += seconds - self._at_start.get(key, 0.0)
        return {part: round(seconds / self.seconds, 3) for part, seconds in totals.items()}


def _use_of_workers(before: dict[str, float], after: dict[str, float], all_seconds: float) -> dict[str, float | None]:
    """Returns the workers' busy time as a share of all their time, and as a share of the time when there was work."""
    names = "worker_busy_seconds_total", "worker_wanted_seconds_total"
    busy, wanted = (after[name] - before[name] for name in names)
    if not (wanted and all_seconds):
        return {"busy": None, "busy_while_wanted": None}
    return {"busy": round(busy / all_seconds, 3), "busy_while_wanted": round(busy / wanted, 3)}


def _percentiles(values: list[float]) -> dict[str, float]:
    wanted = {"median": 50, "p99": 99, "p99.9": 99.9, "max": 100} if values else {}
    return {name: round(float(np.percentile(values, percent)), 3) for name, percent in wanted.items()}


def _log_lines(path: Path) -> list[dict[str, Any]]:
    """Reads the daemon's JSON log. A line that is not JSON, which a library may print, counts as a warning."""
    lines = []
    for text in path.read_text(errors="replace").splitlines():
        try:
            lines.append(dict(json.loads(text)))
        except (ValueError, TypeError):
            lines.append({"level": "warning", "message": text})
    return lines


def _warnings(log: list[dict[str, Any]]) -> dict[str, Any]:
    messages = [line["message"] for line in log if line["level"] not in ("debug", "info")]
    return {"count": len(messages), "first": messages[:MOST_WARNINGS]}
