"""Raw memory and bit masks for kernels.

Kernels pass plain addresses and records of addresses, because passing arrays between compiled functions costs more than
the work in many of them. Whoever takes an address keeps its array alive.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

Address = int
Record = Any
"""One element of a numpy structured array, passed by reference."""

_CACHE_LINE = 64


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return an array of zeros that starts on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -address(raw) % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def address(array: NDArray[Any]) -> Address:
    if not array.flags.c_contiguous:
        raise ValueError("kernels take only contiguous arrays")
    return array.ctypes.data


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Make a compiled function from LLVM IR. The definition takes numba types, and returns a signature and
    an emitter.
    """
    return cast(Callable[..., Any], intrinsic(definition))


def _viewer(view: Any) -> Callable[..., Any]:
    @primitive
    def view_at(_: Any, where: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(view))

        return view(types.int64), emit

    return view_at


def record_viewer(dtype: np.dtype[np.void]) -> Callable[[Address], Record]:
    """Return a compiled function that views the memory at an address as a record of this type."""
    return _viewer(from_dtype(dtype))


bytes_at = _viewer(types.CPointer(types.int8))
shorts_at = _viewer(types.CPointer(types.int16))
ints_at = _viewer(types.CPointer(types.int32))
floats_at = _viewer(types.CPointer(types.float32))


@primitive
def lowest_bit(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], cgutils.false_bit)


@primitive
def highest_bit(_: Any, mask: Any) -> Any:
    """Return the index of the highest set bit, or -1 for an empty mask."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(ir.IntType(64)(63), builder.ctlz(values[0], cgutils.false_bit))

    return types.int64(types.int64), emit


@primitive
def count_bits(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@primitive
def reversed_bits(_: Any, mask: Any) -> Any:
    """Return the low 32 bits of the mask in reverse order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitreverse(builder.trunc(values[0], ir.IntType(32))), ir.IntType(64))

    return types.int64(types.int64), emit


@primitive
def opaque(_: Any, number: Any) -> Any:
    """Return the number unchanged, but hide its value from the compiler.

    The compiler then unrolls no loop for that value, and makes no special copy of a routine for it.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.asm(ir.FunctionType(ir.IntType(64), [ir.IntType(64)]), "", "=r,0", values, False)

    return types.int64(types.int64), emit
