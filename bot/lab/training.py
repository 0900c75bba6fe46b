"""Runs the training commands: it sets up the folder and the workers, and reports progress."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from statistics import fmean

from rich.console import Console
from rich.progress import Progress as ProgressBar
from threadpoolctl import threadpool_limits

from bot.cluster.executor import open_executor
from bot.config.load import load_toml
from bot.config.thinking import ClusterSettings
from bot.lab.bench.cases import Case, read_cases
from bot.thinker.player import LoadedPlayer
from engine.errors import InputError
from engine.evaluate.met import shipped_met
from engine.evaluate.net import DATA, Net, load_net, shipped_net
from engine.files import replace_file
from engine.review.rating import PR_PER_EQUITY
from engine.rules.stakes import Stakes
from engine.search.policy import Policy
from engine.search.settings import SearchSettings
from engine.train.imitation import expert_choices, imitate
from engine.train.learner import can_grow
from engine.train.recipe import Recipe
from engine.train.run import CHECKPOINT, Progress, TrainingRun

PLAYERS_RECIPE = DATA / "players" / "recipe.toml"
NARROW = DATA / "narrow"
"""The folder of the narrower nets from which the shipped ones were grown, with their recipe and references."""
_GAMES_AT_ONCE = 64
_CHECKPOINT_SECONDS = 600
_CHOICES_PER_STEP = 50
"""The number of example choices for each step of training, which makes each be learnt from about five times."""


def train(
    recipe_file: Path | None,
    folder: Path,
    validation: Path | None,
    cluster: ClusterSettings,
    checkpoint_seconds: float,
    start: str | None = None,
) -> None:
    """Trains nets by the recipe, or resumes. `start` is "shipped", or a folder with the nets to go on from."""
    is_resumed = (folder / CHECKPOINT).exists()
    recipe = load_toml(recipe_file or _default_recipe(folder, start, is_resumed), Recipe)
    source = _shipped_for(recipe) if start == "shipped" else Path(start or "")
    first_nets = {name: load_net(source / f"{name}.npz") for name in ("strong", "fast") if start and not is_resumed}
    judge = partial(mean_loss, cases=read_cases(validation or DATA / "validation.jsonl"))
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        log = (folder / "log.jsonl").open("a", buffering=1)
    except OSError as error:
        raise InputError(f"cannot train in {folder}: {error.strerror}") from None
    doing = "Resuming" if is_resumed else "Training further" if start else "Training from nothing"
    console.print(f"{doing} in {folder}. A first run compiles for a minute.")
    # The matrices are too small for threads to help, and the other cores are making labels.
    with log, threadpool_limits(1), open_executor(cluster) as executor, ProgressBar(console=console) as bar:
        run = TrainingRun(recipe, folder, judge, first_nets)
        task = bar.add_task("labels", total=sum(stage.labels for stage in recipe.stages), completed=run.labels_made)
        for progress in run.train(executor, checkpoint_seconds):
            bar.update(task, completed=progress.labels, description=f"stage {progress.stage} of {len(recipe.stages)}")
            if progress.validation is not None:
                console.print(_summary(progress, progress.validation))
                log.write(json.dumps({"version": 1, **vars(progress)}) + "\n")
    console.print(f"Done. The best nets are {folder / 'strong.npz'} and {folder / 'fast.npz'}.")


def _default_recipe(folder: Path, start: str | None, is_resumed: bool) -> Path:
    """Returns the recipe for a run that names none. A run that was begun in the narrow nets' shapes keeps those."""
    if not start:
        return DATA / "recipe.toml"
    written = folder / "strong.npz"
    is_narrow = is_resumed and written.exists() and load_net(written).hidden == shipped_net("narrow/strong").hidden
    return (NARROW if is_narrow else DATA) / "further.toml"


def _shipped_for(recipe: Recipe) -> Path:
    """Returns the folder of the best shipped nets that can grow into the recipe's shapes."""
    return DATA if can_grow(shipped_net("strong"), recipe.strong.hidden) else NARROW


def train_players(folder: Path, choices: int, cluster: ClusterSettings) -> None:
    """Trains the base players' nets, and writes them under the names that they are shipped with."""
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
    roll_out_game: Callable[[int], list[str]], decisions: int, seed: int, cluster: ClusterSettings
) -> Iterator[str]:
    with open_executor(cluster) as executor:
        for first in count(seed << 32, _GAMES_AT_ONCE):
            games = [executor.submit(roll_out_game, first + game) for game in range(_GAMES_AT_ONCE)]
            for line in (line for game in games for line in game.result()):
                yield line
                decisions -= 1
                if not decisions:
                    for game in games:
                        game.cancel()
                    return


def mean_loss(net: Net, cases: Sequence[Case]) -> float:
    """Returns the equity that the net alone loses per decision.

    If all the graded decisions are plays without any cube or score, the net chooses as if there were no cube.
    """
    is_cubeless = all(case.kind == "play" and case.situation.stakes == Stakes() for case in cases)
    player = LoadedPlayer(Policy(net), shipped_met(), SearchSettings(cubeless=is_cubeless), seed=0)

    def loss(case: Case) -> float:
        search = player.play_search(case.situation, 0) if case.kind == "play" else player.cube_search(case.situation, 0)
        return case.loss(case.choice_of(search.verdict()))

    return fmean(map(loss, cases))


def _summary(progress: Progress, losses: dict[str, float]) -> str:
    scores = ", ".join(f"{name} PR {PR_PER_EQUITY * loss:.2f}" for name, loss in losses.items())
    return f"Checkpoint at {progress.labels:,} labels, {progress.cpu_seconds / 60:.1f} core-minutes: {scores}"
