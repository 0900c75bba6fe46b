"""Our own nets as numpy functions, so that a function's trials can be compared with the compiled ones."""

import numpy as np

from engine.evaluate.inputs import SPARE_WEIGHT
from engine.evaluate.net import shipped_net

_NET = shipped_net("players/lin-1")
# By side, place and input. A place is borne off, 24 points or the bar; its inputs are 1, 2, 3 checkers and more.
_WEIGHTS = _NET.weights[0][:208].reshape(2, 26, 4, 6).copy()
_WEIGHTS[:, :, 3] *= SPARE_WEIGHT.reshape(2, 26, 1)
_ON_BOARD = _WEIGHTS[:, 1:].reshape(50, 4, 6).swapaxes(0, 1).reshape(200, 6).T.copy()
_OFF = np.arange(15, -1, -1)
_BY_CHECKERS_LEFT = (np.stack([_OFF > 0, _OFF > 1, _OFF > 2, np.maximum(_OFF - 3, 0)], 1) @ _WEIGHTS[:, 0]).astype("f4")
_BY_CHECKERS_LEFT[0] += _NET.biases[0]


def lin_1(boards):
    counts = boards.reshape(-1, 50).T.copy()
    inputs = np.vstack([counts > 0, counts > 1, counts > 2, np.maximum(counts - 3, 0)], dtype=np.float32)
    left = counts.reshape(2, 25, -1).sum(axis=1, dtype=np.int8)
    logits = _ON_BOARD @ inputs + (_BY_CHECKERS_LEFT[0].take(left[0], 0) + _BY_CHECKERS_LEFT[1].take(left[1], 0)).T
    powers = np.exp(logits - logits.max(axis=0))
    return (powers / powers.sum(axis=0)).T
