"""The cubeless chances that each candidate's trials found."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from engine.search.verdicts import Chances


class ChanceTally:
    """Averages the cubeless chances that each candidate's trials found.

    Longer trials count for more, since they keep less of the net's bias.
    """

    def __init__(self) -> None:
        self._sums: dict[int, NDArray[np.float64]] = {}
        self._weights: dict[int, int] = {}

    def add(self, candidates: Sequence[int], chances: NDArray[np.float32], steps: int) -> None:
        """Count trials that sampled this many steps each. `chances` is indexed by trial, candidate and outcome."""
        for index, sums in zip(candidates, chances[:, :, :6].sum(axis=0, dtype=np.float64), strict=True):
            self._sums[index] = self._sums.get(index, 0.0) + steps * sums
            self._weights[index] = self._weights.get(index, 0) + steps * len(chances)

    def blended(self, index: int, node: np.void, share: float) -> Chances:
        """Return the chances of the node's side on roll: look-ahead's, moved this share of the way to the trials'."""
        chances = node["deeper_chances"][:6]
        if share:
            chances = chances + share * (self._sums[index] / self._weights[index] - chances)
            chances = np.maximum(chances, 0) * (node["chances"][:6] > 0)  # Variance reduction can overshoot.
            chances /= chances.sum()
        return tuple(chances.tolist())
