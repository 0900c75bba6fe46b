"""Encodes boards as a net's inputs, in floats, for training and for checking the compiled evaluation.

Each of a side's 26 counts has four inputs: at least one checker, two, three, and the number beyond three. So adding a
checker always adds one row of weights, which is what lets the first layer be updated instead of recomputed.
"""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.features import FEATURES, ONE, count_features
from engine.evaluate.outcomes import possible_outcomes
from engine.jit import kernel
from engine.memory import Address, address, bytes_at, floats_at, shorts_at
from engine.rules.boards import Boards
from engine.rules.movegen import BOARD_BYTES, THEIRS

Floats = NDArray[np.float32]

BOARD_INPUTS = 2 * 26 * 4
SPARE_WEIGHT = np.array([1 / 6, *[1 / 2] * 25] * 2, np.float32)
"""What each checker beyond three adds to its input. It is less for checkers borne off, whose count goes up to 15."""


def encode(boards: Boards, has_features: bool) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each board's inputs, and which of the six outcomes are still possible on it."""
    boards = np.ascontiguousarray(boards)
    width = BOARD_INPUTS + FEATURES * has_features
    inputs, possible = np.empty((len(boards), width), np.float32), np.empty((len(boards), 6), np.bool_)
    features = np.empty(FEATURES, np.int16)
    _encode(address(boards), len(boards), width, address(inputs), address(possible), address(features))
    return inputs, possible


@kernel
def _encode(boards: Address, count: int, width: int, inputs: Address, possible: Address, features: Address) -> None:
    for index in range(count):
        board, row = boards + BOARD_BYTES * index, floats_at(inputs + 4 * width * index)
        for slot in range(52):
            checkers = bytes_at(board)[slot if slot < 26 else slot - 26 + THEIRS]
            row[4 * slot], row[4 * slot + 1], row[4 * slot + 2] = checkers > 0, checkers > 1, checkers > 2
            row[4 * slot + 3] = max(checkers - 3, 0) * SPARE_WEIGHT[slot]
        if width > BOARD_INPUTS:
            count_features(board, features)
            for feature in range(FEATURES):
                row[BOARD_INPUTS + feature] = shorts_at(features)[feature] * (1 / ONE)
        outcomes = possible_outcomes(board)
        for outcome in range(6):
            bytes_at(possible)[6 * index + outcome] = outcomes >> outcome & 1
