"""Measures the CPU time of a review, beside that of GNU Backgammon's own analysis of the same match."""

import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from bot.lab.bench.machine import on_one_core, processor_name
from bot.lab.bench.peers import PeerError, open_gnubg
from bot.thinker.review.files import read_match_file
from engine.review.appraiser import Appraiser
from engine.review.match import review_match

PLIES = 2


@dataclass(frozen=True, slots=True)
class ReviewTimes:
    """The CPU seconds of each way to review the match, with one figure for each repeat."""

    processor: str
    actions: int
    review: list[float]
    command: list[float]
    """The times of `rollgammon review` as a process, including its start-up."""
    gnubg: list[float]
    """The times of gnubg's analysis, without its start-up."""
    gnubg_problem: str | None


def time_review(data: bytes, name: str, repeats: int) -> ReviewTimes:
    """Times the review, the review command and gnubg's analysis, which take turns on one core."""
    match = read_match_file(data, name)
    review: list[float] = []
    command: list[float] = []
    gnubg: list[float] = []
    problem = None
    with tempfile.TemporaryDirectory(prefix="rollgammon-") as folder, on_one_core():
        copy = Path(folder, "match.sgf" if name.lower().endswith(".sgf") else "match.mat")
        copy.write_bytes(data)
        for _ in range(repeats):
            began = time.thread_time()
            review_match(read_match_file(data, name), Appraiser())
            review.append(time.thread_time() - began)
            command.append(_command_seconds(copy))
            try:
                with open_gnubg() as peer:
                    gnubg.append(peer.analyse(copy, PLIES))
            except PeerError as error:
                problem = str(error)
    return ReviewTimes(
        processor_name(), sum(len(game.actions) for game in match.games), review, command, gnubg, problem
    )


def times_text(times: ReviewTimes) -> str:
    rows = {"review": times.review, "review, with start-up": times.command, f"GNU Backgammon, {PLIES}-ply": times.gnubg}
    lines = [f"CPU seconds for {times.actions} actions on one core of {times.processor}"]
    for title, seconds in rows.items():
        if seconds:
            mean = sum(seconds) / len(seconds)
            share = f"  {mean * len(times.gnubg) / sum(times.gnubg):4.0%}" if times.gnubg else ""
            lines.append(f"{title:23}{mean:6.2f}  ({min(seconds):.2f} to {max(seconds):.2f}){share}")
    return "\n".join(filter(None, [*lines, times.gnubg_problem]))


def _command_seconds(path: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "bot", "review", path, "--json"], stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
