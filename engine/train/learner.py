"""Fits a net to labels by gradient descent."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.evaluate.auxiliary import AUXILIARY_SIZE, USUAL_AUXILIARY
from engine.evaluate.features import FEATURES
from engine.evaluate.inputs import BOARD_INPUTS, Floats, encode
from engine.evaluate.net import OUTCOMES, Net
from engine.jit import kernel
from engine.memory import Address, address, floats_at, ints_at
from engine.rules.boards import Boards
from engine.train.labels import Labels
from engine.train.loss import errors_and_slopes
from engine.train.optimiser import Soap
from engine.train.recipe import Shape, Stage
from engine.train.sparse import product

_WEIGHT_DECAY = 0.03
_AVERAGED_STEPS = 150
_HIGH_SUM, _LOW_SUM, _PRICE_OF_EXCESS = 8.0, -24.0, 0.01
"""A unit's sums are penalised outside these bounds. Its largest sum sets its scale in 16 bits, so a unit that is ever
huge is coarse in every position.
"""
_CHUNK = 1024
"""The number of rows in one pass. They are few enough that a layer's values stay in the CPU's cache."""


class Learner:
    """A net in training, with its optimisers. Each layer is a matrix whose last row is its biases.

    The net that it gives out has a moving average of the weights.
    """

    def __init__(self, shape: Shape, rng: np.random.Generator, first_net: Net | None = None) -> None:
        self.has_features = shape.features
        self.steps = 0
        inputs = BOARD_INPUTS + FEATURES * shape.features
        if first_net:
            self.layers = grown(
                first_net if shape.outlook else first_net.without_auxiliary(), inputs, shape.hidden, rng
            )
        else:
            self.layers = [_random_layer(*sizes, rng) for sizes in pairwise((inputs, *shape.hidden, OUTCOMES))]
            self.layers[-1] *= 0.1
        if shape.outlook and self.layers[-1].shape[1] == OUTCOMES:
            usual = np.vstack([np.zeros((shape.hidden[-1], AUXILIARY_SIZE), np.float32), USUAL_AUXILIARY])
            self.layers[-1] = np.hstack([self.layers[-1], usual])
        self.averages = [layer.copy() for layer in self.layers]
        self.optimisers = [Soap(*layer.shape) for layer in self.layers]

    def net(self, boards: Boards, **about: Any) -> Net:
        weights, biases = [layer[:-1].copy() for layer in self.averages], [layer[-1].copy() for layer in self.averages]
        return Net.measured(weights, biases, boards, **about)

    def step(self, batch: Labels, rate: float, stage: Stage, sparsity: float) -> tuple[float, float]:
        """Take one step of the optimiser, and return the mean squared errors before it: in equity, and within pairs.

        A board whose label is all zeros serves only to keep the units' sums small.
        """
        # A product skips the zeros of its left factor. For the first layer's weights, the slopes have more of those
        # than the inputs do, so that gradient is summed transposed.
        sums = [np.zeros_like(layer[:-1], order="C" if index else "F") for index, layer in enumerate(self.layers)]
        of_biases = [np.zeros_like(layer[-1]) for layer in self.layers]
        backwards = [np.ascontiguousarray(layer[:-1].T) for layer in self.layers[1:]]
        errors, rng = np.empty(len(batch.boards), np.float32), np.random.default_rng(self.steps)
        for start in range(0, len(errors), _CHUNK):
            rows = slice(start, start + _CHUNK)
            values, outputs, possible = self._forward(batch.boards[rows])
            labels = Labels(batch.boards[rows], batch.chances[rows], batch.cube[rows])
            errors[rows], slopes = errors_and_slopes(outputs, possible, labels, stage, rng)
            for index in reversed(range(len(self.layers))):
                of_biases[index] += np.ones(len(slopes), np.float32) @ slopes
                if index:
                    sums[index] += product(values[index], slopes, transposed=True)
                    slopes = product(slopes, backwards[index - 1])
                    _through_relu(address(slopes), address(values[index]), slopes.size, float(sparsity))
                else:
                    sums[index] += product(slopes, values[index], transposed=True).T
        gradients = [np.vstack(parts) for parts in zip(sums, of_biases, strict=True)]
        self.steps += 1
        share = 1 / min(1 + self.steps / 20, _AVERAGED_STEPS)
        for layer, average, optimiser, gradient in zip(
            self.layers, self.averages, self.optimisers, gradients, strict=True
        ):
            layer *= 1 - rate * _WEIGHT_DECAY
            layer -= rate * optimiser.direction(gradient, self.steps)
            average += share * (layer - average)
        return float(np.mean(errors**2)), float(np.mean((errors[::2] - errors[1::2]) ** 2))

    def _forward(self, boards: Boards) -> tuple[list[Floats], Floats, NDArray[np.bool_]]:
        """Run the net, and return each layer's inputs, the outputs, and which outcomes are possible."""
        inputs, possible = encode(boards, self.has_features)
        values = [inputs]
        for layer in self.layers[:-1]:
            sums = product(values[-1], layer[:-1])
            _relu(address(sums), address(layer[-1]), *sums.shape)
            values.append(sums)
        return values, values[-1] @ self.layers[-1][:-1] + self.layers[-1][-1], possible

    def arrays(self) -> dict[str, Floats]:
        """Return the arrays that hold the whole state, except for `steps`. Writing into them restores it."""
        arrays: dict[str, Floats] = {}
        for index, optimiser in enumerate(self.optimisers):
            named = {"layer": self.layers[index], "average": self.averages[index], **optimiser.arrays}
            arrays |= {f"{name}{index}": array for name, array in named.items()}
        return arrays


def _random_layer(inputs: int, units: int, rng: np.random.Generator) -> Floats:
    layer = rng.normal(0, inputs**-0.5, (inputs + 1, units)).astype(np.float32)
    layer[-1] = 0
    return layer


@kernel
def _relu(sums: Address, biases: Address, rows: int, width: int) -> None:
    """Add the biases and apply ReLU, in place. A sum below `_LOW_SUM` becomes -0.0, so that it can be
    penalised later.
    """
    for row in range(rows):
        value, bias = floats_at(sums + 4 * width * row), floats_at(biases)
        for unit in range(width):
            total = value[unit] + bias[unit]
            value[unit] = total if total > 0 else np.float32(-0.0) if total < _LOW_SUM else np.float32(0)


@kernel
def _through_relu(slopes: Address, values: Address, size: int, sparsity: float) -> None:
    """Pass gradients back through ReLU, in place, and add the penalties for active units and for extreme sums."""
    slope, value, price = floats_at(slopes), floats_at(values), np.float32(sparsity)
    for index in range(size):
        excess = np.float32(value[index] > _HIGH_SUM) - np.float32(ints_at(values)[index] < 0)
        slope[index] = (slope[index] + price) * np.float32(value[index] > 0) + np.float32(_PRICE_OF_EXCESS) * excess


_UNEVEN = 0.5
"""How unevenly the copies of a unit share each outgoing weight. With even shares they would learn alike for ever."""


def can_grow(net: Net, hidden: tuple[int, ...]) -> bool:
    """Whether these hidden layers are at least as many and as wide as the net's."""
    old = _deepened(net, len(hidden))
    return len(old) == len(hidden) and all(map(int.__le__, old, hidden))


def _deepened(net: Net, layers: int) -> tuple[int, ...]:
    """Return the widths of the net's hidden layers, after its last one has been repeated to make this many."""
    return net.hidden + net.hidden[-1:] * (layers - len(net.hidden))


def grown(net: Net, inputs: int, hidden: tuple[int, ...], rng: np.random.Generator) -> list[Floats]:
    """Return the layers of the net grown to this shape, each as a matrix whose last row is the biases.

    New inputs start with zero weights, and new units start as copies of old ones.
    """
    layers = [np.vstack([weights, biases]) for weights, biases in zip(net.weights, net.biases, strict=True)]
    old = _deepened(net, len(hidden))
    if inputs < len(net.weights[0]) or not can_grow(net, hidden):
        wanted = "-".join(map(str, (inputs, *hidden)))
        raise InputError(f"a net of shape {net.shape} cannot grow into {wanted}: no layer may shrink")
    layers[0] = np.insert(layers[0], [-1] * (inputs - len(net.weights[0])), 0, axis=0)
    while len(layers) <= len(hidden):
        layers.insert(-1, np.eye(old[-1] + 1, old[-1], dtype=np.float32))
    for index, units in enumerate(hidden):
        parents = np.concatenate([np.arange(old[index]), np.resize(rng.permutation(old[index]), units - old[index])])
        outgoing, biases = layers[index + 1][parents], layers[index + 1][-1]
        shares = np.exp(rng.normal(0, _UNEVEN, outgoing.shape))
        wholes = np.zeros((old[index], outgoing.shape[1]))
        np.add.at(wholes, parents, shares)
        layers[index] = layers[index][:, parents]
        layers[index + 1] = np.vstack([outgoing * shares / wholes[parents], biases])
    return [np.ascontiguousarray(layer, np.float32) for layer in layers]
