"""Divides a run of `bench paper` into tasks, runs them, and keeps their results so that the run can be resumed."""

import hashlib
import json
import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from bot.cluster.executor import open_executor
from bot.config.thinking import ClusterSettings
from bot.lab.bench.cases import Case, read_cases
from bot.lab.bench.paper.contestant import NO_PRUNING, OPPONENT, Contestant, decide, play_pairs
from bot.lab.bench.paper.published import LOSSES, POINTS_PER_GAME, LossRow
from bot.lab.bench.results import printable
from engine.errors import InputError, UnreadableError
from engine.evaluate.net import DATA
from engine.rules.ids import gnubg_id
from engine.search.settings import PRUNING

FORMAT_VERSION = 1

Rows = list[list[Any]]


class Journal:
    """The finished tasks, in a file with a JSON object on each line.

    An object has `format`, the `task`'s key, and its `results`, with a row for each decision or pair of games.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "results.jsonl"
        self.results: dict[str, Rows] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(0)
                data = file.read()
        except OSError as error:
            raise InputError(f"cannot keep results in {folder}: {error.strerror}") from None
        self._is_cut_off = not data.endswith(b"\n") and bool(data)
        for number, line in enumerate(data.splitlines(), 1):
            self._read(line, number)

    def add(self, task: str, rows: Rows) -> None:
        line = json.dumps({"format": FORMAT_VERSION, "task": task, "results": rows})
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" * self._is_cut_off + line + "\n")
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        self.results[task], self._is_cut_off = rows, False

    def _read(self, line: bytes, number: int) -> None:
        try:
            entry = json.loads(line)
            if entry["format"] <= FORMAT_VERSION:
                self.results[entry["task"]] = [list(row) for row in entry["results"]]
                return
        except (ValueError, LookupError, TypeError, RecursionError):
            if b'{"format"'.startswith(line[:9]):  # A killed run left this line unfinished, so its task is run again.
                return
            raise UnreadableError(f"{self.path}, line {number}, is not a result of `bench paper`") from None
        raise UnreadableError(
            f"{self.path} has format {entry['format']}; this release reads {FORMAT_VERSION}, so upgrade"
        )


_PRUNING_TRIALS = {"lin-1": (36, 144, 576), "hidden-80": (9, 36, 144)}
"""The limits on trials for each candidate in the runs without pruning. Runs with pruning use the largest."""
_BASE_PAIRS = 10
"""How many pairs of games a base player plays for each pair that its rollout player plays."""
_DECISIONS_IN_A_TASK = 10


@dataclass(frozen=True)
class Task:
    key: str
    function: Callable[[Contestant, Any], Sequence[Sequence[Any]]]
    contestant: Contestant
    items: Sequence[Any]


@dataclass(frozen=True)
class PaperPlan:
    sets: Mapping[str, Sequence[Case]]
    """The sets of graded positions by name, with the project's own first."""
    cpu_seconds: float
    pairs: int
    pruning_positions: int
    players: Collection[str]

    @property
    def rows(self) -> list[LossRow]:
        return [row for row in LOSSES if row.player in self.players]

    @property
    def game_players(self) -> list[str]:
        return [player for player in POINTS_PER_GAME if player in self.players and self.pairs]

    @property
    def pruning_contestants(self) -> list[Contestant]:
        contestants = []
        for player, limits in _PRUNING_TRIALS.items():
            if player in self.players:
                contestants += [Contestant(player, math.inf, NO_PRUNING, trials) for trials in limits]
                contestants += [Contestant(player, math.inf, name, limits[-1]) for name in PRUNING]
        return contestants

    @property
    def pruning_cases(self) -> Sequence[Case]:
        return next(iter(self.sets.values()))[: self.pruning_positions]

    def rollout_player(self, row: LossRow) -> Contestant:
        return Contestant(row.player, self.cpu_seconds, row.pruning)

    def game_tasks(self, player: str, rolls_out: bool) -> list[Task]:
        contestant, size = Contestant(player, self.cpu_seconds * rolls_out), 1 if rolls_out else _BASE_PAIRS
        chunks = [range(size * number, size * (number + 1)) for number in range(self.pairs)]
        return [Task(_key(contestant, OPPONENT.identity, seeds), play_pairs, contestant, seeds) for seeds in chunks]

    def tasks(self) -> list[Task]:
        """Lists all tasks, with the experiments interleaved so that the share of tasks done tracks the time spent."""
        contestants = [each for row in self.rows for each in (Contestant(row.player), self.rollout_player(row))]
        series = [decision_tasks(each, cases) for each in contestants for cases in self.sets.values()]
        series += [decision_tasks(each, self.pruning_cases) for each in self.pruning_contestants]
        series += [self.game_tasks(player, rolls_out) for player in self.game_players for rolls_out in (False, True)]
        placed = [(number / len(tasks), task) for tasks in series for number, task in enumerate(tasks)]
        return list({task.key: task for _, task in sorted(placed, key=lambda each: each[0])}.values())


def decision_tasks(contestant: Contestant, cases: Sequence[Case]) -> list[Task]:
    situations = [case.situation for case in cases]
    chunks = [situations[start : start + _DECISIONS_IN_A_TASK] for start in range(0, len(cases), _DECISIONS_IN_A_TASK)]
    return [Task(_key(contestant, *map(gnubg_id, chunk)), decide, contestant, chunk) for chunk in chunks]


def _key(contestant: Contestant, *work: object) -> str:
    return hashlib.sha256(f"{contestant.identity} {work}".encode()).hexdigest()[:20]


OWN_SET = DATA / "every-play-800.jsonl"
_SECONDS_BETWEEN_LINES = 30
"""Seconds between lines of progress, when there is no terminal for a progress bar."""


def read_sets(file: Path | None, first: int | None) -> dict[str, list[Case]]:
    sets = {OWN_SET.name: read_cases(OWN_SET, first)}
    if file:
        cases = read_cases(file, first)
        if any(case.kind != "play" or case.situation.stakes.length for case in cases):
            raise InputError(f"{file} has cube decisions or match scores; the paper's tests take only money plays")
        sets[printable(str(file) if file.name in sets else file.name)] = cases
    return sets


def run_plan(plan: PaperPlan, journal: Journal, cluster: ClusterSettings) -> None:
    tasks = plan.tasks()
    left = [task for task in tasks if len(journal.results.get(task.key, ())) != len(task.items)]
    if not left:
        return
    console, done = Console(stderr=True, highlight=False, markup=False, soft_wrap=True), len(tasks) - len(left)
    console.print(f"{done} of {len(tasks)} tasks are done in {journal.path}. After Ctrl-C, the same command resumes.")
    with open_executor(cluster) as executor, Progress(console=console, disable=not console.is_terminal) as bar:
        line, told_at = bar.add_task("tasks", total=len(tasks), completed=done), time.monotonic()
        keys = {executor.submit(task.function, task.contestant, task.items): task.key for task in left}
        for count, future in enumerate(as_completed(keys), done + 1):
            journal.add(keys[future], [list(row) for row in future.result()])
            bar.advance(line)
            if bar.disable and time.monotonic() - told_at > _SECONDS_BETWEEN_LINES:
                console.print(f"{count} of {len(tasks)} tasks are done.")
                told_at = time.monotonic()
