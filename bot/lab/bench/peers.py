"""Runs the peers, which are the other engines that the benchmarks compare with: GNU Backgammon and Open Sage."""

import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from bot.lab.bench import inside_gnubg
from bot.lab.bench.cases import Choice, cube_choice, play_choice, plays_by_choice, value_choice
from bot.lab.gnubg.host import HostError, find_gnubg
from engine.rules.ids import gnubg_id
from engine.rules.plays import after_steps
from engine.rules.position import BAR, OFF, Position
from engine.rules.stakes import Owner, Situation, Stakes


class TimedChoice(NamedTuple):
    choice: Choice
    cpu_seconds: float


Chooser = Callable[[Situation], TimedChoice]


class TimedCount(NamedTuple):
    """A count of things that were done, and the CPU time that they took."""

    done: float
    cpu_seconds: float


class PeerError(Exception):
    """Another engine is absent or has failed. The benchmark says so and goes on without it."""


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
    """A GNU Backgammon process on one thread, which answers through `inside_gnubg`."""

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


SAGE = "Open Sage"
SAGE_PLIES = (1, 2, 3)
"""The depths that are measured. Open Sage calls its net without look-ahead 1-ply."""

_OWNERS = {Owner.CENTRED: "centered", Owner.MINE: "player", Owner.THEIRS: "opponent"}


class Sage:
    """Open Sage at one depth.

    Beyond 1-ply it starts two threads even when asked for one, so the whole process is timed.
    """

    def __init__(self, plies: int, cubeless: bool) -> None:
        try:
            from bgsage import BgBotAnalyzer
        except ImportError:
            raise PeerError(f"{SAGE} is not installed; it comes with the extra `rollgammon[bench]`") from None
        self.name = f"{SAGE} {'.'.join(version('bgsage').split('.')[:2])}"
        self.build = f"{SAGE} {version('bgsage')}"
        self._for_cubes = BgBotAnalyzer(eval_level=f"{plies}ply", parallel_threads=1)
        self._for_plays = (
            BgBotAnalyzer(eval_level=f"{plies}ply", cubeful=False, parallel_threads=1) if cubeless else self._for_cubes
        )

    def choose(self, situation: Situation) -> TimedChoice:
        board, terms = _board(situation.position), _terms(situation)
        began = time.process_time()
        if not situation.dice:
            action = self._for_cubes.cube_action(board, **terms)
            return TimedChoice(cube_choice(action.should_double, action.should_take), time.process_time() - began)
        moves = self._for_plays.checker_play(board, *situation.dice, **terms).moves
        seconds = time.process_time() - began
        after = list(moves[0].board) if moves else board
        for play in plays_by_choice(situation).values():
            if _board(play.result) == after:
                return TimedChoice(play_choice(play.result), seconds)
        raise PeerError(f"{SAGE} made an illegal play")

    def value(self, situation: Situation) -> TimedChoice:
        began = time.process_time()
        action = self._for_cubes.cube_action(_board(situation.position), **_terms(Situation(situation.position)))
        return TimedChoice(value_choice(action.cubeless_equity), time.process_time() - began)

    def equity_after(self, result: Position, stakes: Stakes) -> float:
        """Returns the cubeful equity of the player who has just moved. `result` and `stakes` are still seen by that
        player.

        It is asked as the opponent's cube decision, so that no move filter keeps a play from the full depth. Open
        Sage's `post_move_analytics` would leave the cube out of the look-ahead, and estimate it afterwards.
        """
        reply = Situation(result.flipped(), stakes.flipped())
        return -float(self._for_cubes.cube_action(_board(reply.position), **_terms(reply)).optimal_equity)

    def rank_plays(self, situations: Sequence[Situation]) -> TimedCount:
        """Ranks the plays of each roll, and returns how many were evaluated in how much time."""
        rolls = [(_board(each.position), *each.dice) for each in situations if each.dice]
        began = time.process_time()
        plays = sum(len(self._for_plays.checker_play(*roll).moves) for roll in rolls)
        return TimedCount(plays, time.process_time() - began)


def _board(position: Position) -> list[int]:
    """Returns Open Sage's board: the opponent's bar, the points (opposing checkers negative), the mover's bar."""
    points = (position.mine[point] - position.theirs[BAR - point] for point in range(1, BAR))
    return [position.theirs[BAR], *points, position.mine[BAR]]


def _terms(situation: Situation) -> dict[str, Any]:
    stakes = situation.stakes
    mine, theirs = stakes.away if stakes.length else (0, 0)
    return {
        "cube_value": stakes.cube,
        "cube_owner": _OWNERS[stakes.owner],
        "away1": mine,
        "away2": theirs,
        "is_crawford": stakes.is_crawford,
        "jacoby": stakes.jacoby,
        "beaver": stakes.beavers,
    }
