"""A training run. Workers make each round's labels, while this thread fits the nets to those of the round before."""

import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.evaluate.net import Net, load_net
from engine.files import replace_file
from engine.search.policy import Policy
from engine.train.checkpoint import State
from engine.train.labels import Labels, ReplayBuffer, make_labels
from engine.train.recipe import Recipe, Stage
from engine.train.starts import odd_boards

CHECKPOINT = "checkpoint.npz"
NEWEST = "newest"
"""The subfolder for the nets of the last checkpoint. They can be the better ones even if they score worse, because the
validation set is too small to show a slight gain.
"""
_TASK_LABELS = {"td": 50_000, "backup": 5_000, "rollout-each": 400, "rollout-best": 200, "distil": 100_000}
"""The number of labels in one task, which is about a second of work. It is fixed, so that the labels do not depend on
the number of workers.
"""
_BOARDS_FOR_PLAYING_NETS, _BOARDS_FOR_WRITTEN_NETS = 1_500, 60_000
_ROWS_PER_ODD_PAIR = 64


@dataclass(frozen=True)
class Progress:
    stage: int
    """The number of the stage, from 1."""
    labels: int
    cpu_seconds: float
    errors: dict[str, tuple[float, float]]
    """For each net being fitted, the root mean square error in equity, and that in the differences within pairs."""
    validation: dict[str, float] | None
    """The equity that each net loses per decision of the validation set. It is None unless a checkpoint was just
    written.
    """


class TrainingRun:
    """Trains a strong and a fast net by a recipe, and writes them to a folder.

    It resumes from the folder's checkpoint, or else grows `first_nets`, or else starts from random weights. `judge`
    gives a net's loss, by which the best nets are kept. Without it the newest are kept.
    """

    def __init__(
        self,
        recipe: Recipe,
        folder: Path,
        judge: Callable[[Net], float] | None,
        first_nets: Mapping[str, Net] | None = None,
    ) -> None:
        self._recipe, self._folder, self._judge = recipe, folder, judge
        self._state = State(recipe, first_nets)
        self._odd_boards = odd_boards(_BOARDS_FOR_WRITTEN_NETS)
        if (folder / CHECKPOINT).exists():
            self._state.restore(folder / CHECKPOINT)
            if judge:  # It may be another judge than the one that gave the checkpoint's losses.
                written = {name: folder / f"{name}.npz" for name in self._state.learners}
                losses = {name: judge(load_net(path)) for name, path in written.items() if path.exists()}
                self._state.tally.best_loss = losses

    @property
    def labels_made(self) -> int:
        return self._state.tally.labels

    def train(self, executor: Executor, checkpoint_seconds: float) -> Iterator[Progress]:
        tally = self._state.tally
        saved_at = time.monotonic()
        while tally.stage < len(self._recipe.stages):
            number, stage = tally.stage + 1, self._recipe.stages[tally.stage]
            for errors in self._rounds(stage, executor):
                validation = None
                if tally.stage_labels >= stage.labels or time.monotonic() - saved_at > checkpoint_seconds:
                    validation, saved_at = self._save(), time.monotonic()
                yield Progress(number, tally.labels, tally.cpu_seconds, errors, validation)
            tally.stage, tally.stage_labels = number, 0

    def _rounds(self, stage: Stage, executor: Executor) -> Iterator[dict[str, tuple[float, float]]]:
        state, tally = self._state, self._state.tally
        if tally.stage_labels >= stage.labels:
            return
        kept, state.window = state.window.oldest_first(), ReplayBuffer(stage.window)
        if tally.stage_labels or (tally.stage and self._recipe.stages[tally.stage - 1].method == stage.method):
            state.window.add(kept)
        del kept
        ordered = self._order(stage, tally.rounds, executor)
        while tally.stage_labels < stage.labels:
            made = [future.result() for future in ordered]
            count = sum(len(labels.boards) for labels, _ in made)
            if tally.stage_labels + count < stage.labels:
                ordered = self._order(stage, tally.rounds + 1, executor)
            started = time.thread_time()
            for labels, _ in made:
                state.window.add(labels)
            errors = self._fit(stage, count)
            tally.cpu_seconds += time.thread_time() - started + sum(seconds for _, seconds in made)
            tally.stage_labels += count
            tally.labels += count
            tally.rounds += 1
            yield errors

    def _order(self, stage: Stage, round_number: int, executor: Executor) -> list[Future[tuple[Labels, float]]]:
        """Submit the tasks that make one round's labels with the present nets."""
        boards = self._odd_boards[:_BOARDS_FOR_PLAYING_NETS]
        fast = self._state.learners["fast"].net(boards)
        policy = Policy(fast)
        if stage.plays == "both":
            policy = Policy(self._state.learners["strong"].net(boards), fast, stage.shortlist)
        tasks = -(-stage.round // _TASK_LABELS[stage.method])
        seeds = np.random.default_rng([self._recipe.seed, round_number]).integers(1 << 62, size=tasks).tolist()
        return [executor.submit(_timed_labels, policy, stage, seed, -(-stage.round // tasks)) for seed in seeds]

    def _fit(self, stage: Stage, new_labels: int) -> dict[str, tuple[float, float]]:
        tally, errors = self._state.tally, {}
        rng = np.random.default_rng([self._recipe.seed, tally.rounds, 1])
        for name, uses, sparsity in (
            ("strong", stage.strong_uses, stage.strong_sparsity),
            ("fast", stage.fast_uses, stage.fast_sparsity),
        ):
            steps = int(uses * new_labels / stage.batch + rng.random())
            done = (tally.stage_labels + new_labels * np.arange(steps) / max(steps, 1)) / stage.labels
            squares = [
                self._state.learners[name].step(self._batch(stage.batch, rng), rate, stage, sparsity)
                for rate in np.interp(done, (0, 1), stage.rate).tolist()
            ]
            if squares:
                equity, pair = np.sqrt(np.mean(squares, axis=0)).tolist()
                errors[name] = (equity, pair)
        return errors

    def _batch(self, rows: int, rng: np.random.Generator) -> Labels:
        """Draw a batch of labels. A few rows become unusual boards without labels, which keep the units'
        ranges small.
        """
        batch, odd = self._state.window.batch(rows, rng), 2 * (rows // _ROWS_PER_ODD_PAIR)
        batch.boards[:odd], batch.chances[:odd] = self._odd_boards[rng.integers(len(self._odd_boards), size=odd)], 0
        return batch

    def _save(self) -> dict[str, float]:
        """Write each net as the newest, and also as the best if it is that. Then write the checkpoint."""
        tally, losses = self._state.tally, {}
        played = self._state.window.batch(_BOARDS_FOR_WRITTEN_NETS, np.random.default_rng(0)).boards
        boards = np.concatenate([self._odd_boards, played])
        about = {"recipe": self._recipe.model_dump(), "labels": tally.labels, "cpu_seconds": round(tally.cpu_seconds)}
        (self._folder / NEWEST).mkdir(exist_ok=True)
        for name, learner in self._state.learners.items():
            net = learner.net(boards, **about, steps=learner.steps)
            replace_file(self._folder / NEWEST / f"{name}.npz", content := net.to_bytes())
            if self._judge:
                losses[name] = self._judge(net)
                if losses[name] > tally.best_loss.get(name, np.inf):
                    continue
                tally.best_loss[name] = losses[name]
            replace_file(self._folder / f"{name}.npz", content)
        self._state.save(self._folder / CHECKPOINT)
        return losses


def _timed_labels(policy: Policy, stage: Stage, seed: int, count: int) -> tuple[Labels, float]:
    started = time.thread_time()
    return make_labels(policy, stage, seed, count), time.thread_time() - started
