"""All that a training run has learnt, and its file: an archive like a net's, read without pickle."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from engine.errors import InputError, UnreadableError
from engine.evaluate.auxiliary import AUXILIARY_SIZE
from engine.evaluate.net import Net, read_archive
from engine.files import replacing
from engine.train.labels import Labels, ReplayBuffer
from engine.train.learner import Learner
from engine.train.recipe import Recipe

FORMAT_VERSION = 2
"""The version of the checkpoint file. Version 1 has no labels for the cube efficiencies."""


@dataclass
class Tally:
    """How far a training run has come."""

    stage: int = 0
    stage_labels: int = 0
    labels: int = 0
    rounds: int = 0
    cpu_seconds: float = 0.0
    best_loss: dict[str, float] = field(default_factory=dict)
    """For each net, the validation loss of the best version written so far."""


class State:
    """Everything that a checkpoint holds: the two nets being trained, the newest labels, and the run's counters."""

    def __init__(self, recipe: Recipe, first_nets: Mapping[str, Net] | None = None) -> None:
        rng, shapes = np.random.default_rng(recipe.seed), {"strong": recipe.strong, "fast": recipe.fast}
        self.learners = {name: Learner(shape, rng, (first_nets or {}).get(name)) for name, shape in shapes.items()}
        self.tally = Tally()
        self.window = ReplayBuffer(2)

    def save(self, path: Path) -> None:
        steps = {name: learner.steps for name, learner in self.learners.items()}
        about = {"format": FORMAT_VERSION, "tally": asdict(self.tally), "steps": steps}
        labels = self.window.oldest_first()
        arrays = {"about": np.frombuffer(json.dumps(about).encode(), np.uint8), **vars(labels), **self._arrays()}
        with replacing(path) as file:
            np.savez(file, **arrays)

    def restore(self, path: Path) -> None:
        try:
            about, arrays = read_archive(path.read_bytes(), FORMAT_VERSION)
            self.tally = Tally(**about["tally"])
            for name, learner in self.learners.items():
                learner.steps = about["steps"][name]
            boards = arrays.pop("boards")
            cube = arrays.pop("cube") if about["format"] > 1 else np.zeros((len(boards), 2, AUXILIARY_SIZE), np.float16)
            labels = Labels(boards, arrays.pop("chances"), cube)
        except (OSError, UnreadableError, KeyError, TypeError) as error:
            raise UnreadableError(f"cannot resume from {path}: {error}") from None
        own = self._arrays()
        if {name: array.shape for name, array in own.items()} != {name: array.shape for name, array in arrays.items()}:
            raise InputError(f"{path} holds nets of other shapes than the recipe's; train in another folder")
        for name, array in own.items():
            array[...] = arrays[name]
        self.window = ReplayBuffer(max(len(labels.boards), 2))
        self.window.add(labels)

    def _arrays(self) -> dict[str, Any]:
        return {
            f"{net}.{name}": array for net, learner in self.learners.items() for name, array in learner.arrays().items()
        }
