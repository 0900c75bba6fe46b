"""Runs GNU Backgammon on one thread, as a peer engine for the benchmarks to compare with."""

import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from bot.lab.bench import inside_gnubg
from bot.lab.bench.cases import cube_choice, play_choice, value_choice
from bot.lab.bench.peer import PeerError, TimedChoice, TimedCount
from bot.lab.gnubg.host import HostError, find_gnubg
from engine.rules.ids import gnubg_id
from engine.rules.plays import after_steps
from engine.rules.position import OFF, Position
from engine.rules.stakes import Situation

GNUBG = "GNU Backgammon"
GNUBG_PLIES = (0, 1, 2)

_EVALUATIONS_IN_A_ROUND = 1024
"""The number of evaluations in one round of gnubg's `calibrate` command."""
_PLAIN_ROLLOUT = (
    "varredn off",
    "cubeful off",
    "chequerplay plies 0",
    "chequerplay cubeful off",
    "cubedecision plies 0",
    "truncation enable on",
    "truncation chequerplay plies 0",
    "truncation cubedecision plies 0",
)
_CACHE_ENTRIES = 1 << 19
"""The default size of gnubg's evaluation cache."""


class _Reply(NamedTuple):
    result: Any
    cpu_seconds: float
    printed: str


class Gnubg:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        banner = self._command("set threads 1").printed
        found = re.search(rf"{GNUBG} (\d+\.\d+)", banner)
        self.name = f"{GNUBG} {found[1]}" if found else GNUBG
        self._command("set display off")

    def choose(self, situation: Situation, plies: int, cubeless: bool) -> TimedChoice:
        """Asks for gnubg's play or cube action, with its default move filter and pruning nets."""
        self._set_up(situation)
        context = _context(plies, is_cubeful=not (cubeless and situation.dice))
        if situation.dice:
            points, seconds, _ = self._ask("findbestmove", context)
            pairs = zip(points[::2], points[1::2], strict=True) if points else ()
            steps = [(source, max(target, OFF)) for source, target in pairs if source > OFF]
            return TimedChoice(play_choice(after_steps(situation.position, steps)), seconds)
        (_, no_double, taken, passed, *_), seconds, _ = self._ask("cfevaluate", context)
        return TimedChoice(cube_choice(min(taken, passed) > no_double, taken <= passed), seconds)

    def value(self, situation: Situation, plies: int) -> TimedChoice:
        self._set_up(Situation(situation.position))
        (*_, equity), seconds, _ = self._ask("evaluate", _context(plies, is_cubeful=False))
        return TimedChoice(value_choice(equity), seconds)

    def calibrate(self, rounds: int) -> TimedCount:
        """Measures gnubg's speed of evaluation, by whichever of two clocks gives it the better result.

        Its own figure uses the wall clock, which other load slows down, and its CPU time includes making up the boards.
        """
        self._command("set cache 0")  # otherwise `calibrate` would spend time freeing and refilling the cache
        _, seconds, printed = self._command(f"calibrate {rounds}")
        self._command(f"set cache {_CACHE_ENTRIES}")
        if not (found := re.search(r"Calibration result: ([1-9]\d*)", printed)):
            raise PeerError(f"{GNUBG} gave no calibration result")
        evaluations = rounds * _EVALUATIONS_IN_A_ROUND
        return TimedCount(evaluations, min(seconds, evaluations / int(found[1])))

    def roll_out(self, starts: Sequence[Position], trials: int, depth: int) -> TimedCount:
        """Counts and times the decisions in gnubg's own plain 0-ply rollouts.

        The count is right only if no game can end within `depth` rolls.
        """
        for setting in (*_PLAIN_ROLLOUT, f"truncation plies {depth}", f"trials {trials}"):
            self._command(f"set rollout {setting}")
        seconds = 0.0
        for start in starts:
            self._set_up(Situation(start))
            reply = self._command("rollout")
            if "Rollout done" not in reply.printed:
                raise PeerError(f"{GNUBG} did not finish a rollout")
            seconds += reply.cpu_seconds
        return TimedCount(len(starts) * trials * depth, seconds)

    def analyse(self, match_file: Path, plies: int) -> float:
        """Returns the CPU seconds that gnubg takes to analyse a match's plays, cube and luck, with its default move
        filter.
        """
        self._command(f'{"load match" if match_file.suffix == ".sgf" else "import mat"} "{match_file}"')
        for decision in ("chequerplay", "cubedecision"):
            self._command(f"set analysis {decision} evaluation plies {plies}")
        seconds = self._command("analyse match").cpu_seconds
        if not re.search(r"Total moves +[1-9]", self._command("show statistics match").printed):
            raise PeerError(f"{GNUBG} did not analyse the match")
        return seconds

    def _set_up(self, situation: Situation) -> None:
        self._command(f"set beavers {int(situation.stakes.beavers)}")
        self._command(f"set gnubgid {gnubg_id(situation)}")

    def _command(self, text: str) -> _Reply:
        reply = self._ask("command", text)
        if "Unknown keyword" in reply.printed:
            raise PeerError(f"this version of {GNUBG} does not know `{text}`")
        return reply

    def _ask(self, function: str, argument: object) -> _Reply:
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):  # if gnubg has died, its last output is reported below
            print(json.dumps([function, argument]), file=self._process.stdin, flush=True)
        printed = ""
        for line in self._process.stdout:
            if line.startswith(inside_gnubg.ANSWER_MARK):
                result, seconds = json.loads(line.removeprefix(inside_gnubg.ANSWER_MARK))
                return _Reply(result, seconds, printed)
            printed += line
        last_words = printed.strip().rpartition("\n")[2]
        raise PeerError(f"{GNUBG}, which must be built with Python, stopped: {last_words!r:.100}")


def _context(plies: int, is_cubeful: bool) -> dict[str, float]:
    return {"plies": plies, "cubeful": int(is_cubeful), "prune": 1, "deterministic": 1, "noise": 0.0}


@contextmanager
def open_gnubg() -> Iterator[Gnubg]:
    """Starts gnubg with its default settings and an empty cache, and ends it after the block."""
    try:
        command = [find_gnubg(), "--tty", "--quiet", "--no-rc", "--python", inside_gnubg.__file__]
    except HostError as error:
        raise PeerError(str(error)) from None
    with tempfile.TemporaryDirectory(prefix="rollgammon-gnubg-") as home:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={"HOME": home, "LC_ALL": "C", "PATH": os.defpath},
                encoding="utf-8",
                errors="replace",
            )
        except OSError as error:
            raise PeerError(f"{GNUBG} cannot be started: {error.strerror}") from None
        try:
            yield Gnubg(process)
        finally:
            process.kill()
            process.communicate()
