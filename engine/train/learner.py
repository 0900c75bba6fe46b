"""A net being fitted to labels."""

from itertools import pairwise
from typing import Any

import numpy as np

from engine.evaluate.features import FEATURES
from engine.evaluate.inputs import BOARD_INPUTS, Floats, encode
from engine.evaluate.net import Net, softmax
from engine.evaluate.outcomes import POINTS_WON
from engine.rules.boards import Boards
from engine.train.labels import Labels
from engine.train.optimiser import Soap
from engine.train.recipe import Shape

_POINTS = POINTS_WON[:6]
_WEIGHT_DECAY = 0.03
_AVERAGED_STEPS = 150
_PAIR_CLIP = 0.025
"""Larger errors in a pair count only this much, so that wild plays do not crowd out close ones."""
_SPARSITY = 1.5e-5
"""A price on every active unit. It leaves a third fewer active, so evaluation is faster, with no measurable loss."""
_CHUNK = 512
"""Rows in one pass, few enough that a layer's values stay in the CPU's cache."""


class Learner:
    """Each layer is a matrix whose last row is its biases. The net it gives has the recent average of the weights."""

    def __init__(self, shape: Shape, rng: np.random.Generator) -> None:
        self.has_features = shape.features
        self.steps = 0
        sizes = (BOARD_INPUTS + FEATURES * shape.features, *shape.hidden, 6)
        self.layers: list[Floats] = []
        for inputs, units in pairwise(sizes):
            layer = rng.normal(0, inputs**-0.5, (inputs + 1, units)).astype(np.float32)
            layer[-1] = 0
            self.layers.append(layer)
        self.layers[-1] *= 0.1
        self.averages = [layer.copy() for layer in self.layers]
        self.optimisers = [Soap(*layer.shape) for layer in self.layers]

    def net(self, boards: Boards, **about: Any) -> Net:
        weights, biases = [layer[:-1].copy() for layer in self.averages], [layer[-1].copy() for layer in self.averages]
        return Net.measured(weights, biases, boards, **about)

    def step(self, batch: Labels, rate: float, pair_weight: float) -> tuple[float, float]:
        """Returns the mean squared error in equity, and in the difference within pairs, before the step."""
        gradients = [np.zeros_like(layer) for layer in self.layers]
        errors = np.concatenate(
            [
                self._add_gradients(
                    batch.boards[at : at + _CHUNK], batch.chances[at : at + _CHUNK], pair_weight, gradients
                )
                for at in range(0, len(batch.boards), _CHUNK)
            ]
        )
        self.steps += 1
        share = 1 / min(1 + self.steps / 20, _AVERAGED_STEPS)
        for layer, average, optimiser, gradient in zip(
            self.layers, self.averages, self.optimisers, gradients, strict=True
        ):
            layer *= 1 - rate * _WEIGHT_DECAY
            layer -= rate * optimiser.direction(gradient, self.steps)
            average += share * (layer - average)
        return float(np.mean(errors**2)), float(np.mean((errors[::2] - errors[1::2]) ** 2))

    def _add_gradients(self, boards: Boards, targets: Floats, pair_weight: float, gradients: list[Floats]) -> Floats:
        """Of the cross-entropy, plus half the weighted square of each pair's difference in error."""
        inputs, possible = encode(boards, self.has_features)
        values = [inputs]
        for layer in self.layers[:-1]:
            sums = values[-1] @ layer[:-1]
            sums += layer[-1]
            values.append(np.maximum(sums, 0, out=sums))
        chances = softmax(values[-1] @ self.layers[-1][:-1] + self.layers[-1][-1], possible)
        targets = targets * possible
        equities = chances @ _POINTS
        errors: Floats = equities - targets @ _POINTS
        against_rival = np.clip(errors - errors.reshape(-1, 2)[:, ::-1].ravel(), -_PAIR_CLIP, _PAIR_CLIP)
        slopes = chances * targets.sum(axis=1, keepdims=True) - targets
        slopes += (pair_weight * against_rival)[:, None] * chances * (_POINTS - equities[:, None])
        ones = np.ones(len(boards), np.float32)
        for index in reversed(range(len(self.layers))):
            gradients[index][:-1] += values[index].T @ slopes
            gradients[index][-1] += ones @ slopes
            if index:
                slopes = slopes @ self.layers[index][:-1].T
                slopes += _SPARSITY
                slopes *= values[index] > 0
        return errors

    def arrays(self) -> dict[str, Floats]:
        """The whole state but `steps`. Writing into these arrays restores it."""
        arrays: dict[str, Floats] = {}
        for index, optimiser in enumerate(self.optimisers):
            named = {"layer": self.layers[index], "average": self.averages[index], **optimiser.arrays}
            arrays |= {f"{name}{index}": array for name, array in named.items()}
        return arrays
