"""A training run as a command: its folder, its workers and its progress."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from rich.console import Console
from rich.progress import Progress as ProgressBar
from threadpoolctl import threadpool_limits

from bot.bench.results import PR_PER_EQUITY
from bot.cluster.executor import open_executor
from bot.config.load import load_toml
from bot.textfile import read_text
from bot.thinker.settings import ClusterSettings
from engine.errors import InputError
from engine.evaluate.net import DATA, Net, load_net, shipped_net
from engine.files import replace_file
from engine.search.policy import Policy
from engine.train.decisions import roll_out_game
from engine.train.imitation import expert_choices, imitate
from engine.train.recipe import Recipe
from engine.train.run import CHECKPOINT, Progress, TrainingRun
from engine.train.validation import Decision, mean_loss, read_decisions

PLAYERS_RECIPE = DATA / "players" / "recipe.toml"
_MAX_VALIDATION_BYTES = 256 << 20
_GAMES_AT_ONCE = 64
_CHECKPOINT_SECONDS = 600
_CHOICES_PER_STEP = 50
"""So each choice is learnt from about five times."""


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
    with log, threadpool_limits(1), open_executor(cluster) as executor, ProgressBar(console=console) as bar:
        run = TrainingRun(recipe, folder, judge)
        task = bar.add_task("labels", total=sum(stage.labels for stage in recipe.stages), completed=run.labels_made)
        for progress in run.train(executor, checkpoint_seconds):
            bar.update(task, completed=progress.labels, description=f"stage {progress.stage} of {len(recipe.stages)}")
            if progress.validation is not None:
                console.print(_summary(progress, progress.validation))
                log.write(json.dumps({"version": 1, **vars(progress)}) + "\n")
    console.print(f"Done. The best nets are {folder / 'strong.npz'} and {folder / 'fast.npz'}.")


def train_players(folder: Path, choices: int, cluster: ClusterSettings) -> None:
    """The base players' nets, under the names that they are shipped with."""
    train(PLAYERS_RECIPE, folder / "hidden", None, cluster, _CHECKPOINT_SECONDS)
    for name, trained in (("hidden-80", "strong"), ("hidden-10", "fast")):
        _write_player(folder, name, load_net(folder / "hidden" / f"{trained}.npz"))
    with threadpool_limits(1):
        made = expert_choices(shipped_net("strong"), choices, seed=1)
        steps = -(-choices // _CHOICES_PER_STEP)
        for name, sees_shots in (("lin-1", False), ("lin-3", True)):
            _write_player(folder, name, imitate(made, sees_shots, steps, seed=1))


def _write_player(folder: Path, name: str, net: Net) -> None:
    path = folder / f"{name}.npz"
    replace_file(path, net.to_bytes())
    print(f"Wrote {path}", file=sys.stderr, flush=True)


def validation_lines(
    policy: Policy, decisions: int, seed: int, every_play: bool, cluster: ClusterSettings
) -> Iterator[str]:
    with open_executor(cluster) as executor:
        for first in count(seed << 32, _GAMES_AT_ONCE):
            games = [executor.submit(roll_out_game, policy, first + game, every_play) for game in range(_GAMES_AT_ONCE)]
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


def _summary(progress: Progress, losses: dict[str, float]) -> str:
    scores = ", ".join(f"{name} PR {PR_PER_EQUITY * loss:.2f}" for name, loss in losses.items())
    return f"Checkpoint at {progress.labels:,} labels, {progress.cpu_seconds / 60:.1f} core-minutes: {scores}"
