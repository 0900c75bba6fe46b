"""Between the kernels' boards and the arrays of shape (n, 2, 25) that users' code sees."""

import numpy as np
from numpy.typing import NDArray

from engine.rules.boards import Boards
from engine.rules.movegen import BOARD_BYTES, THEIRS
from engine.rules.position import BAR, CHECKERS


def as_array(boards: Boards) -> NDArray[np.int8]:
    """Convert boards to an array of shape (n, 2, 25), as users' code sees them. It leaves out the checkers borne off.
    """
    return boards.reshape(-1, 2, THEIRS)[:, :, 1 : BAR + 1].copy()


def from_array(array: NDArray[np.int8]) -> Boards:
    """Convert an array of shape (n, 2, 25) to boards. Each must be a possible position, since nothing is checked."""
    boards = np.zeros((len(array), 2, THEIRS), np.int8)
    boards[:, :, 0], boards[:, :, 1 : BAR + 1] = CHECKERS - array.sum(axis=2), array
    return boards.reshape(-1, BOARD_BYTES)
