"""The replay buffer of a training run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import AUXILIARY_SIZE
from engine.rules.movegen import BOARD_BYTES
from engine.train.labels import Labels


class ReplayBuffer:
    """A ring of the newest labels, from which training batches are drawn."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._boards = np.zeros((size, BOARD_BYTES), np.int8)
        self._chances = np.zeros((size, 6), np.float32)
        self._cube = np.zeros((size, 2, AUXILIARY_SIZE), np.float16)
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, self.size)

    def add(self, labels: Labels) -> None:
        places = (self._added + np.arange(min(len(labels.boards), self.size))) % self.size
        for kept, new in ((self._boards, labels.boards), (self._chances, labels.chances), (self._cube, labels.cube)):
            kept[places] = new[-self.size :]
        self._added += len(places)

    def oldest_first(self) -> Labels:
        return self._rows(np.arange(self._added - len(self), self._added) % self.size)

    def batch(self, rows: int, rng: np.random.Generator) -> Labels:
        """Draw this many rows at random, keeping pairs together."""
        firsts = 2 * rng.integers(0, len(self) // 2, rows // 2)
        return self._rows((self._added - len(self) + firsts[:, None] + [0, 1]).ravel() % self.size)

    def _rows(self, places: NDArray[Any]) -> Labels:
        return Labels(self._boards.take(places, 0), self._chances.take(places, 0), self._cube.take(places, 0))
