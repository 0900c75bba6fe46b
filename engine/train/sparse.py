"""Matrix products that skip the zeros of their left factor.

After ReLU most values and most slopes are zero, so this fits a net more than twice as fast as dense products do.
"""

import threading

import numpy as np
from numba import types

from engine.evaluate.inputs import Floats
from engine.jit import inlined, kernel
from engine.memory import Address, address, aligned, floats_at, ints_at, lowest_bit
from engine.simd import VectorType, bits, load, splat, store

_TILE = 64
_TILE_BYTES = 4 * _TILE
_Tile, _Run = VectorType(types.float32, _TILE), VectorType(types.float32, 16)
_of_thread = threading.local()


def product(left: Floats, right: Floats, transposed: bool = False) -> Floats:
    """left @ right, or left.T @ right."""
    if right.shape[1] < _TILE or left.shape[1] % 16:
        return (left.T if transposed else left) @ right
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    rows, inner = left.shape[::-1] if transposed else left.shape
    pitch = 8 * inner + 64  # not a power of two, or the lists would all compete for the same cache sets
    size = inner * _TILE_BYTES + rows * (pitch + 4)
    if len(getattr(_of_thread, "scratch", ())) < size:
        _of_thread.scratch = aligned(size, np.int8)
    tile = address(_of_thread.scratch)
    lists = tile + inner * _TILE_BYTES
    counts = lists + rows * pitch
    out = np.empty((rows, right.shape[1]), np.float32)
    _list_entries(address(left), left.shape[0], left.shape[1], transposed, lists, pitch, counts)
    _multiply(lists, pitch, counts, rows, address(right), inner, right.shape[1], tile, address(out))
    return out


@inlined
def _non_zero(row: Address, start: int, width: int) -> int:
    mask = 0
    for part in range(start, min(start + 64, width), 16):
        run = load(_Run, row + 4 * part)
        mask |= bits(run != 0.0) << (part - start)
    return mask


@kernel
def _list_entries(
    matrix: Address, height: int, width: int, by_column: bool, lists: Address, pitch: int, counts: Address
) -> None:
    """For each row of the product, its terms: the offset of a row in a tile, and the factor for it."""
    count = ints_at(counts)
    for index in range(width if by_column else height):
        count[index] = 0
    for row in range(height):
        values, in_row = matrix + 4 * width * row, 0
        for start in range(0, width, 64):
            mask = _non_zero(values, start, width)
            while mask:
                column = start + lowest_bit(mask)
                mask &= mask - 1
                if by_column:
                    entry, other = lists + pitch * column + 8 * count[column], row
                    count[column] += 1
                else:
                    entry, other = lists + pitch * row + 8 * in_row, column
                    in_row += 1
                ints_at(entry)[0], floats_at(entry)[1] = other * _TILE_BYTES, floats_at(values)[column]
        if not by_column:
            count[row] = in_row


@kernel
def _multiply(
    lists: Address,
    pitch: int,
    counts: Address,
    rows: int,
    right: Address,
    inner: int,
    width: int,
    tile: Address,
    out: Address,
) -> None:
    """A strip of columns at a time, copied together so that it stays in the cache. The last strip may overlap."""
    for column in range(0, width, _TILE):
        offset = 4 * min(column, width - _TILE)
        for index in range(inner):
            store(tile + _TILE_BYTES * index, load(_Tile, right + 4 * width * index + offset))
        for row in range(rows):
            sums, entries = splat(_Tile, 0.0), lists + pitch * row
            for index in range(ints_at(counts)[row]):
                sums += load(_Tile, tile + ints_at(entries)[2 * index]) * floats_at(entries)[2 * index + 1]
            store(out + 4 * width * row + offset, sums)
