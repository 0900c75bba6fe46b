"""Converts between boards, the 64 bytes that kernels take, and checked positions, plays and users' arrays."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from engine.memory import address
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, STEP_LIST_BYTES, THEIRS, generate
from engine.rules.position import BAR, CHECKERS, OFF, Dice, Play, Position

Boards = NDArray[np.int8]
"""An array whose last axis is one board, laid out as `engine.rules.movegen` describes."""

_PADDING = bytes(THEIRS - BAR - 1)


def to_boards(positions: Iterable[Position]) -> Boards:
    packed = b"".join(bytes(position.mine) + _PADDING + bytes(position.theirs) + _PADDING for position in positions)
    return np.frombuffer(bytearray(packed), np.int8).reshape(-1, BOARD_BYTES)


def to_position(board: Boards) -> Position:
    counts = board.tolist()
    return Position(tuple(counts[: BAR + 1]), tuple(counts[THEIRS : THEIRS + BAR + 1]))


def results_of(position: Position, dice: Dice) -> tuple[Boards, NDArray[np.uint32]]:
    """Return the board after each legal play, with the opponent on roll, and each play's moves of single dice, packed
    into one integer.
    """
    return results_of_board(to_boards([position]), dice)


def results_of_board(start: Boards, dice: Dice) -> tuple[Boards, NDArray[np.uint32]]:
    """Do what `results_of` does for a board. It must be a possible position, since nothing is checked."""
    boards, steps = np.empty((MAX_PLAYS, BOARD_BYTES), np.int8), np.empty(STEP_LIST_BYTES // 4, np.uint32)
    count = generate(address(start), max(dice), min(dice), address(boards), address(steps))
    return boards[:count], steps[:count]


def to_play(result: Boards, packed_steps: int) -> Play:
    codes = packed_steps.to_bytes(4, "little").rstrip(b"\0")
    steps = tuple((code >> 3, max((code >> 3) - (code & 7), OFF)) for code in codes)
    return Play(steps, to_position(np.concatenate((result[THEIRS:], result[:THEIRS]))))


def generate_plays(position: Position, dice: Dice) -> Iterator[Play]:
    boards, steps = results_of(position, dice)
    return (to_play(board, code) for board, code in zip(boards, steps.tolist(), strict=True) if code)


def as_array(boards: Boards) -> NDArray[np.int8]:
    """Convert boards to an array of shape (n, 2, 25), as users' code sees them. It leaves out the checkers
    borne off.
    """
    return boards.reshape(-1, 2, THEIRS)[:, :, 1 : BAR + 1].copy()


def from_array(array: NDArray[np.int8]) -> Boards:
    """Convert an array of shape (n, 2, 25) to boards. Each must be a possible position, since nothing is checked."""
    boards = np.zeros((len(array), 2, THEIRS), np.int8)
    boards[:, :, 0], boards[:, :, 1 : BAR + 1] = CHECKERS - array.sum(axis=2), array
    return boards.reshape(-1, BOARD_BYTES)
