"""A clock that kernels can read, in about 20 ns."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from engine.memory import primitive

_CLOCK: int | None = getattr(time, "CLOCK_MONOTONIC", None)
"""The id of the system's monotonic clock. On a system without one, time stands still for kernels."""


def in_nanoseconds(seconds_from_now: float) -> int:
    """Return what `nanoseconds` will read this many seconds from now."""
    return 1 if _CLOCK is None else time.clock_gettime_ns(_CLOCK) + int(1e9 * min(max(seconds_from_now, 0), 1e9))


@primitive
def nanoseconds(_: Any) -> Any:
    """Read the monotonic clock from inside a kernel."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole, half = ir.IntType(64), ir.IntType(32)
        if _CLOCK is None:
            return whole(0)
        moment = cgutils.alloca_once(builder, whole, size=2)
        shape = ir.FunctionType(half, [half, moment.type])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, "clock_gettime"), [half(_CLOCK), moment])
        seconds, rest = (builder.load(builder.gep(moment, [half(field)])) for field in range(2))
        return builder.add(builder.mul(seconds, whole(10**9)), rest)

    return types.int64(), emit
