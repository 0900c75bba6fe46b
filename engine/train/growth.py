"""Makes a trained net wider or deeper without changing what it computes."""

import numpy as np

from engine.errors import InputError
from engine.evaluate.inputs import Floats
from engine.evaluate.net import Net

_UNEVEN = 0.5
"""How unevenly the copies of a unit share each outgoing weight. With even shares they would learn alike for ever."""


def grown(net: Net, inputs: int, hidden: tuple[int, ...], rng: np.random.Generator) -> list[Floats]:
    """Return the layers of the net grown to this shape, each as a matrix whose last row is the biases.

    New inputs start with zero weights, and new units start as copies of old ones.
    """
    layers = [np.vstack([weights, biases]) for weights, biases in zip(net.weights, net.biases, strict=True)]
    old = [len(biases) for biases in net.biases[:-1]]
    old += old[-1:] * (len(hidden) - len(old))
    if inputs < len(net.weights[0]) or len(old) != len(hidden) or any(map(int.__gt__, old, hidden)):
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
