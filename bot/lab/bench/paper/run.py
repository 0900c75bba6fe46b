"""Runs the tasks that the journal lacks."""

import time
from concurrent.futures import as_completed
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from bot.cluster.executor import open_executor
from bot.config.thinking import ClusterSettings
from bot.lab.bench.cases import Case, read_cases
from bot.lab.bench.paper.journal import Journal
from bot.lab.bench.paper.plan import PaperPlan
from bot.lab.bench.results import printable
from engine.errors import InputError
from engine.evaluate.net import DATA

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
