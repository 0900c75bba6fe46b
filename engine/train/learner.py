"""A net being fitted to labels."""

from itertools import pairwise
from typing import Any

import numpy as np

from engine.evaluate.features import FEATURES
from engine.evaluate.inputs import BOARD_INPUTS, Floats, encode
from engine.evaluate.net import Net, softmax
from engine.evaluate.outcomes import POINTS_WON
from engine.jit import kernel
from engine.memory import Address, address, floats_at
from engine.rules.boards import Boards
from engine.train.labels import Labels
from engine.train.optimiser import Soap
from engine.train.recipe import Shape
from engine.train.sparse import product

_POINTS = POINTS_WON[:6]
_WEIGHT_DECAY = 0.03
_AVERAGED_STEPS = 150
_PAIR_CLIP = 0.025
"""Larger errors in a pair count only this much, so that wild plays do not crowd out close ones."""
_CHUNK = 1024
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

    def step(self, batch: Labels, rate: float, pair_weight: float, sparsity: float) -> tuple[float, float]:
        """Returns the mean squared error in equity, and in the difference within pairs, before the step."""
        # Gradients of the weights are summed transposed, because that is the product whose zeros can be skipped.
        sums = [(np.zeros(layer[:-1].shape[::-1], np.float32), np.zeros_like(layer[-1])) for layer in self.layers]
        backwards = [np.ascontiguousarray(layer[:-1].T) for layer in self.layers[1:]]
        errors = np.empty(len(batch.boards), np.float32)
        for start in range(0, len(errors), _CHUNK):
            rows = slice(start, start + _CHUNK)
            values, chances, targets = self._forward(batch.boards[rows], batch.chances[rows])
            errors[rows], slopes = _errors_and_slopes(chances, targets, pair_weight)
            for index, (of_weights, of_biases) in reversed(list(enumerate(sums))):
                of_weights += product(slopes, values[index], transposed=True)
                of_biases += np.ones(len(slopes), np.float32) @ slopes
                if index:
                    slopes = product(slopes, backwards[index - 1])
                    _through_relu(address(slopes), address(values[index]), slopes.size, float(sparsity))
        gradients = [np.vstack([of_weights.T, of_biases]) for of_weights, of_biases in sums]
        self.steps += 1
        share = 1 / min(1 + self.steps / 20, _AVERAGED_STEPS)
        for layer, average, optimiser, gradient in zip(
            self.layers, self.averages, self.optimisers, gradients, strict=True
        ):
            layer *= 1 - rate * _WEIGHT_DECAY
            layer -= rate * optimiser.direction(gradient, self.steps)
            average += share * (layer - average)
        return float(np.mean(errors**2)), float(np.mean((errors[::2] - errors[1::2]) ** 2))

    def _forward(self, boards: Boards, targets: Floats) -> tuple[list[Floats], Floats, Floats]:
        """Each layer's inputs, the chances, and the targets without impossible outcomes."""
        inputs, possible = encode(boards, self.has_features)
        values = [inputs]
        for layer in self.layers[:-1]:
            sums = product(values[-1], layer[:-1])
            _relu(address(sums), address(layer[-1]), *sums.shape)
            values.append(sums)
        return values, softmax(values[-1] @ self.layers[-1][:-1] + self.layers[-1][-1], possible), targets * possible

    def arrays(self) -> dict[str, Floats]:
        """The whole state but `steps`. Writing into these arrays restores it."""
        arrays: dict[str, Floats] = {}
        for index, optimiser in enumerate(self.optimisers):
            named = {"layer": self.layers[index], "average": self.averages[index], **optimiser.arrays}
            arrays |= {f"{name}{index}": array for name, array in named.items()}
        return arrays


def _errors_and_slopes(chances: Floats, targets: Floats, pair_weight: float) -> tuple[Floats, Floats]:
    """The loss is the cross-entropy, plus half the weighted square of the difference between a pair's errors."""
    equities = chances @ _POINTS
    errors = equities - targets @ _POINTS
    against_rival = np.clip(errors - errors.reshape(-1, 2)[:, ::-1].ravel(), -_PAIR_CLIP, _PAIR_CLIP)
    slopes = chances * targets.sum(axis=1, keepdims=True) - targets
    slopes += (pair_weight * against_rival)[:, None] * chances * (_POINTS - equities[:, None])
    return errors, slopes


@kernel
def _relu(sums: Address, biases: Address, rows: int, width: int) -> None:
    for row in range(rows):
        value, bias = floats_at(sums + 4 * width * row), floats_at(biases)
        for unit in range(width):
            total = value[unit] + bias[unit]
            value[unit] = total if total > 0 else np.float32(0)


@kernel
def _through_relu(slopes: Address, values: Address, size: int, sparsity: float) -> None:
    slope, value, price = floats_at(slopes), floats_at(values), np.float32(sparsity)
    for index in range(size):
        slope[index] = (slope[index] + price) * np.float32(value[index] > 0)
