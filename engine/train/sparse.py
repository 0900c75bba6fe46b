"""Matrix products that skip the zeros of their left factor.

After ReLU most values and most slopes are zero, so this fits a net several times as fast as dense products do. The time
goes into fetching the right factor from the CPU's cache, so that is rounded to the upper 16 bits of each float.
"""

import threading

import numpy as np
from numba import types

from engine.evaluate.inputs import Floats
from engine.jit import inlined, kernel
from engine.memory import Address, address, aligned, count_bits, floats_at, ints_at, lowest_bit
from engine.simd import (
    F32x16,
    I32x16,
    VectorType,
    bits,
    can_compress,
    compressed,
    lane_numbers,
    load,
    multiply_add,
    reinterpreted,
    splat,
    store,
)

_TILE = 128
_TILE_BYTES = 2 * _TILE
"""Also the bytes of half a tile of whole floats. Each word of a tile holds a number from either half."""
_Floats, _Words = VectorType(types.float32, _TILE // 2), VectorType(types.int32, _TILE // 2)
_of_thread = threading.local()


def product(left: Floats, right: Floats, transposed: bool = False) -> Floats:
    """left @ right, or left.T @ right, to about three digits."""
    if right.shape[1] < _TILE or left.shape[1] % 16:
        return (left.T if transposed else left) @ right
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    rows, inner = left.shape[::-1] if transposed else left.shape
    pitch = 8 * inner + 192  # not a power of two, or the lists would all compete for the same cache sets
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
        mask |= bits(load(F32x16, row + 4 * part) != 0.0) << (part - start)
    return mask


@kernel
def _list_entries(
    matrix: Address, height: int, width: int, by_column: bool, lists: Address, pitch: int, counts: Address
) -> None:
    """For each row of the product, its terms: offsets of rows in a tile, and from half its pitch on, their factors."""
    count, factors = ints_at(counts), pitch // 2
    for index in range(width if by_column else height):
        count[index] = 0
    for row in range(height):
        values = matrix + 4 * width * row
        if can_compress() and not by_column:
            entry = lists + pitch * row
            for start in range(0, width, 16):
                run = load(F32x16, values + 4 * start)
                store(entry, compressed(run != 0.0, (lane_numbers(I32x16) + start) * _TILE_BYTES))
                store(entry + factors, compressed(run != 0.0, run))
                entry += 4 * count_bits(bits(run != 0.0))
            count[row] = (entry - lists - pitch * row) // 4
            continue
        for start in range(0, width, 64):
            mask = _non_zero(values, start, width)
            while mask:
                column = start + lowest_bit(mask)
                mask &= mask - 1
                own, other = (column, row) if by_column else (row, column)
                entry = lists + pitch * own + 4 * count[own]
                count[own] += 1
                ints_at(entry)[0], floats_at(entry + factors)[0] = other * _TILE_BYTES, floats_at(values)[column]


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
            source = right + 4 * width * index + offset
            first, second = load(_Words, source) + 0x8000, load(_Words, source + _TILE_BYTES) + 0x8000
            store(tile + _TILE_BYTES * index, first >> 16 | second & -0x10000)
        for row in range(rows):
            firsts, seconds, entries = splat(_Floats, 0.0), splat(_Floats, 0.0), lists + pitch * row
            for index in range(ints_at(counts)[row]):
                words, factor = load(_Words, tile + ints_at(entries)[index]), floats_at(entries + pitch // 2)[index]
                firsts = multiply_add(reinterpreted(_Floats, words << 16), factor, firsts)
                seconds = multiply_add(reinterpreted(_Floats, words & -0x10000), factor, seconds)
            store(out + 4 * width * row + offset, firsts)
            store(out + 4 * width * row + offset + _TILE_BYTES, seconds)
