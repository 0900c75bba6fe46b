"""A training run as a command: its folder, its workers and its progress."""

import json
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path

from rich.console import Console
from rich.progress import Progress as ProgressBar
from threadpoolctl import threadpool_limits

from bot.config.load import load_toml
from bot.textfile import read_text
from bot.thinker.settings import ClusterSettings
from engine.errors import InputError
from engine.evaluate.net import DATA
from engine.search.policy import Policy
from engine.train.recipe import Recipe
from engine.train.run import CHECKPOINT, Progress, TrainingRun
from engine.train.validation import Decision, mean_loss, read_decisions, roll_out_game

_MAX_VALIDATION_BYTES = 256 << 20
_GAMES_AT_ONCE = 64
_PR = 500


def train(
    recipe_file: Path | None, folder: Path, validation: Path | None, cluster: ClusterSettings, checkpoint_seconds: float
) -> None:
    recipe = load_toml(recipe_file or DATA / "recipe.toml", Recipe)
    judge = partial(mean_loss, decisions=_decisions(validation or DATA / "validation.jsonl"))
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        log = (folder / "log.jsonl").open("a", buffering=1)
    except OSError as error:
        raise InputError(f"cannot train in {folder}: {error.strerror}") from None
    is_resumed = (folder / CHECKPOINT).exists()
    console.print(
        f"{'Resuming' if is_resumed else 'Training from nothing'} in {folder}. A first run compiles for a minute."
    )
    # The matrices are too small for threads to help, and the other cores are making labels.
    with log, threadpool_limits(1), _executor(cluster) as executor, ProgressBar(console=console) as bar:
        run = TrainingRun(recipe, folder, judge)
        task = bar.add_task("labels", total=sum(stage.labels for stage in recipe.stages), completed=run.labels_made)
        for progress in run.train(executor, checkpoint_seconds):
            bar.update(task, completed=progress.labels, description=f"stage {progress.stage} of {len(recipe.stages)}")
            if progress.validation is not None:
                console.print(_summary(progress, progress.validation))
                log.write(json.dumps({"version": 1, **vars(progress)}) + "\n")
    console.print(f"Done. The best nets are {folder / 'strong.npz'} and {folder / 'fast.npz'}.")


def validation_lines(policy: Policy, decisions: int, seed: int, cluster: ClusterSettings) -> Iterator[str]:
    with _executor(cluster) as executor:
        for first in count(seed << 32, _GAMES_AT_ONCE):
            games = [executor.submit(roll_out_game, policy, first + game) for game in range(_GAMES_AT_ONCE)]
            for line in (line for game in games for line in game.result()):
                yield line
                decisions -= 1
                if not decisions:
                    for game in games:
                        game.cancel()
                    return


def _decisions(path: Path) -> list[Decision]:
    text = read_text(path, _MAX_VALIDATION_BYTES)
    try:
        return read_decisions(text.split("\n"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def _executor(cluster: ClusterSettings) -> Iterator[Executor]:
    if cluster.uses_dask:
        from bot.cluster.client import open_client

        with open_client(cluster) as client:
            yield client.get_executor(pure=False)
    else:
        executor = ThreadPoolExecutor(1)
        try:
            yield executor
        finally:
            executor.shutdown(cancel_futures=True)


def _summary(progress: Progress, losses: dict[str, float]) -> str:
    scores = ", ".join(f"{name} PR {_PR * loss:.2f}" for name, loss in losses.items())
    return f"Checkpoint at {progress.labels:,} labels, {progress.cpu_seconds / 60:.1f} core-minutes: {scores}"
