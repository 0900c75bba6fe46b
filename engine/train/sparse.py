"""Matrix products that skip the zeros of their left factor.

After ReLU most values and most gradients are zero, so this fits a net several times as fast as dense products do. The
time goes into fetching the right factor from the CPU's cache, so that is rounded to the upper 16 bits of each float.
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
    Vector,
    VectorType,
    bits,
    can_compress,
    compressed,
    has_wide_registers,
    lane_numbers,
    load,
    multiply_add,
    reinterpreted,
    splat,
    store,
)

_TILE = 128
"""The number of columns whose sums are kept in registers. Without AVX-512 only half as many fit."""
_F32x32, _I32x32 = VectorType(types.float32, 32), VectorType(types.int32, 32)
_F32x64, _I32x64 = VectorType(types.float32, 64), VectorType(types.int32, 64)
_of_thread = threading.local()


def product(left: Floats, right: Floats, transposed: bool = False) -> Floats:
    """Return left @ right, or left.T @ right if `transposed` is set, correct to about three digits."""
    if right.shape[1] < _TILE or left.shape[1] % 16:
        return (left.T if transposed else left) @ right
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    rows, inner = left.shape[::-1] if transposed else left.shape
    pitch = 8 * inner + 192  # The pitch is not a power of two, or the lists would all compete for the same cache sets.
    size = inner * 2 * _TILE + rows * (pitch + 4)
    if len(getattr(_of_thread, "scratch", ())) < size:
        _of_thread.scratch = aligned(size, np.int8)
    tile = address(_of_thread.scratch)
    lists = tile + inner * 2 * _TILE
    counts = lists + rows * pitch
    out = np.empty((rows, right.shape[1]), np.float32)
    _list_entries(address(left), left.shape[0], left.shape[1], transposed, lists, pitch, counts)
    _multiply(lists, pitch, counts, rows, address(right), inner, right.shape[1], tile, address(out))
    return out


@inlined
def _row_bytes() -> int:
    """Return the size of a row of a tile, which is also that of half its columns as whole floats.

    Each 32-bit word of the row holds one number from either half of the columns.
    """
    return 2 * _TILE if has_wide_registers() else _TILE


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
    """List the non-zero terms of each row of the product.

    A list holds offsets of rows in a tile, and from half its pitch on, the factors to multiply them by.
    """
    count, factors = ints_at(counts), pitch // 2
    for index in range(width if by_column else height):
        count[index] = 0
    for row in range(height):
        values = matrix + 4 * width * row
        if can_compress() and not by_column:
            entry = lists + pitch * row
            for start in range(0, width, 16):
                run = load(F32x16, values + 4 * start)
                store(entry, compressed(run != 0.0, (lane_numbers(I32x16) + start) * _row_bytes()))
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
                ints_at(entry)[0], floats_at(entry + factors)[0] = other * _row_bytes(), floats_at(values)[column]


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
    """Compute the product from the lists of terms, a strip of columns at a time.

    Each strip is first copied into a tile, so that it stays in the CPU's cache. The last strip may overlap another.
    """
    size = _row_bytes()
    for column in range(0, width, size // 2):
        offset = 4 * min(column, width - size // 2)
        if has_wide_registers():
            _pack_tile(_I32x64, right + offset, inner, width, tile)
            _multiply_tile(_F32x64, _I32x64, lists, pitch, counts, rows, tile, out + offset, width)
        else:
            _pack_tile(_I32x32, right + offset, inner, width, tile)
            _multiply_tile(_F32x32, _I32x32, lists, pitch, counts, rows, tile, out + offset, width)


@inlined
def _pack_tile(words: Vector, strip: Address, inner: int, width: int, tile: Address) -> None:
    for index in range(inner):
        source = strip + 4 * width * index
        first, second = load(words, source) + 0x8000, load(words, source + _row_bytes()) + 0x8000
        store(tile + _row_bytes() * index, first >> 16 | second & -0x10000)


@inlined
def _multiply_tile(
    floats: Vector,
    words: Vector,
    lists: Address,
    pitch: int,
    counts: Address,
    rows: int,
    tile: Address,
    out: Address,
    width: int,
) -> None:
    for row in range(rows):
        firsts, seconds, entries = splat(floats, 0.0), splat(floats, 0.0), lists + pitch * row
        for index in range(ints_at(counts)[row]):
            pairs, factor = load(words, tile + ints_at(entries)[index]), floats_at(entries + pitch // 2)[index]
            firsts = multiply_add(reinterpreted(floats, pairs << 16), factor, firsts)
            seconds = multiply_add(reinterpreted(floats, pairs & -0x10000), factor, seconds)
        store(out + 4 * width * row, firsts)
        store(out + 4 * width * row + _row_bytes(), seconds)
