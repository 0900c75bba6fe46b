"""Runs `rollgammon import` and `rollgammon history report` as a user would, on matches that the bot plays for it."""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from bot.config.thinking import EngineSettings
from bot.lab import loopback
from bot.lab.bench.machine import processor_name
from bot.lab.calibration import self_play
from bot.services.records.database import open_for_writing
from bot.services.records.gradings import Grading, stored_review
from bot.services.records.imports import SourceFile, list_imports, store_import
from bot.services.records.matches import read_match
from bot.thinker.opening import warm_player
from bot.thinker.strength import shipped_calibration
from engine.matchfiles.mat_writing import write_mat

PLAYED_AT_PR = 8
PLAYER, OPPONENTS, DAYS = "player", 200, 1500
SAMPLE_SECONDS = 0.25
REPORT_REPEATS = 5
_MOST_PATTERNS = 100


@dataclass(frozen=True, slots=True)
class ImportFigures:
    processor: str
    matches: int
    import_seconds: float
    """The time from the start of the import command to its end."""
    workers_busy: float
    """The share of the import command's running time in which the workers were reviewing."""
    workers_cpu: float
    """The workers' CPU time, as a share of the time that was available to them while the import command ran."""
    other_cores: float
    """How many cores other programs used during the import. Their use lowers the CPU time that the workers get."""
    megabytes: list[float]
    """The median resident size of the command with its workers, in each quarter of the time after start-up."""
    reported: int
    report_seconds: list[float]
    """The time of each run of the whole report command, for the one player who is in every match."""


def measure(
    matches: int, length: int, workers: int, seconds: float | None, reported: int, say: Callable[[str], None]
) -> ImportFigures:
    player, mistakes = warm_player(EngineSettings(), say), shipped_calibration().mistakes_at(PLAYED_AT_PR, length)
    with tempfile.TemporaryDirectory(prefix="rollgammon-") as name:
        files, state = Path(name, "matches"), Path(name, "state")
        files.mkdir()
        say(f"Playing {matches:,} matches.")
        for number in range(matches):
            match, _ = self_play(player, mistakes, length, f"history {number}")
            (files / f"{number}.mat").write_text(
                write_mat(replace(match, names=(PLAYER, f"rival{number % OPPONENTS}")))
            )
        say("Importing them.")
        command = ["import", str(files), f"--state-dir={state}", f"--workers={workers}", "--json"]
        import_figures = _watch(
            [*command, *([] if seconds is None else [f"--time={seconds}"])], workers, Path(name, "output")
        )
        say(f"Copying their records until there are {reported:,}.")
        reported = _fill(state, reported)
        report_seconds = [
            _time(["history", "report", f"--player={PLAYER}", f"--state-dir={state}"]) for _ in range(REPORT_REPEATS)
        ]
    return ImportFigures(processor_name(), matches, *import_figures, reported, report_seconds)


def figures_text(figures: ImportFigures) -> str:
    times = figures.report_seconds
    return "\n".join(
        [
            f"On {figures.processor}",
            f"Import of {figures.matches:,} matches: {figures.import_seconds:.0f} s",
            f"Workers busy: {figures.workers_busy:.1%}",
            f"Workers' CPU: {figures.workers_cpu:.1%}, while other programs used {figures.other_cores:.2f} cores",
            f"Memory in each quarter: {', '.join(f'{size:.0f}' for size in figures.megabytes)} MB",
            f"Report over {figures.reported:,} matches: {statistics.median(times):.2f} s "
            f"({min(times):.2f} to {max(times):.2f})",
        ]
    )


def _watch(arguments: list[str], workers: int, output: Path) -> tuple[float, float, float, float, list[float]]:
    began, machine_began = time.monotonic(), _machine_seconds()
    cpu_seconds: dict[int, float] = {}
    worker_ids: set[int] = set()
    sizes = []
    with output.open("wb") as file, subprocess.Popen([*loopback.rollgammon(), *arguments], stdout=file) as command:
        while command.poll() is None:
            with suppress(psutil.Error):
                family = [parent := psutil.Process(command.pid), *parent.children()]
                cpu_seconds |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
                worker_ids |= {one.pid for one in family if "--multiprocessing-fork" in one.cmdline()}
                if worker_ids:
                    sizes.append(sum(one.memory_info().rss for one in family) / 1e6)
            time.sleep(SAMPLE_SECONDS)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, command.args)
    seconds = time.monotonic() - began
    busy = sum(json.loads(line).get("seconds", 0) for line in output.read_text().splitlines()) / workers / seconds
    cpu = sum(cpu_seconds[pid] for pid in worker_ids) / workers / seconds
    others = (_machine_seconds() - machine_began - sum(cpu_seconds.values())) / seconds
    quarters = (sizes[len(sizes) * part // 4 : len(sizes) * (part + 1) // 4] for part in range(4))
    return seconds, busy, cpu, max(others, 0.0), [statistics.median(quarter) for quarter in quarters if quarter]


def _machine_seconds() -> float:
    times = psutil.cpu_times()
    return float(times.user + times.nice + times.system)


def _fill(state: Path, wanted: int) -> int:
    """Stores copies of the imported matches under other ids, opponents and dates, and returns the total."""
    rows = list_imports(state, None, None)
    patterns = []
    for row in rows[:_MOST_PATTERNS]:
        match = read_match(state, row.id).transcript
        if review := stored_review(state, row.id, match):
            patterns.append((replace(match, games=()), Grading.of(match, review)))  # a report reads no turns
    with closing(open_for_writing(state)) as database:
        for number in range(len(rows), wanted):
            match, grading = patterns[number % len(patterns)]
            origin = SourceFile("copy", "", time.time() - number % DAYS * 86_400)
            match = replace(match, names=(PLAYER, f"rival{number % OPPONENTS}"))
            store_import(database, match, replace(grading, fingerprint=f"{number:032x}"), origin)
    return max(len(rows), wanted)


def _time(arguments: list[str]) -> float:
    began = time.monotonic()
    subprocess.run([*loopback.rollgammon(), *arguments], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - began
