"""What the tables of endings share: their cache on disk, and the numbering of layouts and of the plays between them.

A layout is a way to place one side's checkers on six points.
"""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from engine.files import replacing
from engine.jit import cache_folder, inlined, kernel, report_damage
from engine.memory import Address, address, aligned, bytes_at, ints_at
from engine.rules.boards import Boards
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, STEP_LIST_BYTES, THEIRS, generate
from engine.rules.position import CHECKERS, ROLLS

Table = NDArray[np.float32]

WAYS = np.array([1 if high == low else 2 for high, low in ROLLS], np.int32)
"""For each of `ROLLS`, how many of the 36 throws give it."""
_DICE = np.array(ROLLS, np.int64)
_BINOMIALS = np.array([[math.comb(n, k) for k in range(8)] for n in range(22)], np.int32)
_MOST_PLAYS_IN_HOME = 126
"""The most plays that a roll can have in a bear-off: the ways to share the four moves of a double among six points."""


def cached_table(name: str, shape: tuple[int, ...], fill: Callable[[Table], None]) -> Table:
    """Return a table that `fill` builds on first use.

    It is then memory-mapped from the kernels' cache, so that the processes of one machine share its memory.
    """
    path = cache_folder("evaluate") / f"{name}.npy"
    if (table := _mapped(path, shape)) is not None:
        return table
    built = aligned(shape, np.float32)
    fill(built)
    with suppress(OSError), replacing(path) as file:  # a full disk only means building it again next time
        np.save(file, built)
        file.write(_checksum(built))
    return built if (table := _mapped(path, shape)) is None else table


def _mapped(path: Path, shape: tuple[int, ...]) -> Table | None:
    """Map a table's file into memory, or return None if it is missing or damaged.

    Checking it also reads all its pages, so no decision has to wait for them.
    """
    with suppress(Exception):  # numpy raises errors of many kinds for a damaged header
        found: Table = np.load(path, mmap_mode="r")
        if found.shape == shape and found.dtype == np.float32:
            checksum = _checksum(found)
            with path.open("rb") as file:
                file.seek(-len(checksum), os.SEEK_END)
                if file.read() == checksum:
                    return found
    if os.path.exists(path):  # noqa: PTH110 (never raises)
        report_damage()
    return None


def _checksum(table: Table) -> bytes:
    """Return a plain sum as the checksum, because hashing all the tables would add a tenth of a second to
    every start.
    """
    return int(table.view(np.uint32).sum(dtype=np.uint32)).to_bytes(4, "little")


@inlined
def layout_number(counts: Address) -> int:
    """Return the number of the layout on the six points after this address.

    Layouts with fewer checkers come first, and every play lowers the number.
    """
    count = bytes_at(counts)
    number = checkers = 0
    for rank in range(1, 7):
        checkers += count[7 - rank]
        number += _BINOMIALS[checkers + rank - 1, rank]
    return number


def layouts(most_checkers: int, first_point: int = 1) -> Boards:
    """Return all layouts of up to so many checkers, as boards in the order of `layout_number`.

    The side on roll has its checkers on the six points from `first_point`.
    """
    dividers = np.array(list(combinations(range(most_checkers + 6), 6)))
    dividers = dividers[np.lexsort(dividers.T)]
    boards = np.zeros((len(dividers), BOARD_BYTES), np.int8)
    boards[:, first_point : first_point + 6] = np.diff(dividers, prepend=-1)[:, ::-1] - 1
    boards[:, 0] = CHECKERS - boards.sum(axis=1)
    return boards


def plays_of(boards: Boards, first_point: int = 1) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return the numbers of the layouts that all plays lead to, and the index at which each board's and
    roll's start.
    """
    boards = np.ascontiguousarray(boards)
    numbers = np.empty(len(boards) * len(ROLLS) * _MOST_PLAYS_IN_HOME, np.int32)  # Most of this array is never touched.
    starts = np.zeros(len(boards) * len(ROLLS) + 1, np.int32)
    results, steps = aligned((MAX_PLAYS, BOARD_BYTES), np.int8), aligned(STEP_LIST_BYTES, np.int8)
    _list_plays(address(boards), len(boards), first_point, *map(address, (results, steps, numbers, starts)))
    return numbers[: starts[-1]].copy(), starts


@kernel
def _list_plays(
    boards: Address, count: int, first_point: int, results: Address, steps: Address, numbers: Address, starts: Address
) -> None:
    number, start, end = ints_at(numbers), ints_at(starts), 0
    for entry in range(21 * count):
        dice = _DICE[entry % 21]
        for play in range(generate(boards + BOARD_BYTES * (entry // 21), dice[0], dice[1], results, steps)):
            number[end] = layout_number(results + BOARD_BYTES * play + THEIRS + first_point - 1)
            earlier = start[entry] + 0
            while number[earlier] != number[end]:
                earlier += 1
            end += earlier == end
        start[entry + 1] = end
