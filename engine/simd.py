"""SIMD vectors for kernels. They are generic LLVM vector types, which LLVM compiles for any CPU.

A vector supports + - * / & | ^ << >> and comparisons, lane by lane (element by element), with another vector or a
scalar on the right. A comparison gives a vector of flags, for `select` and `bits`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from engine.memory import primitive

Vector = Any


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lane: Any, count: int) -> None:
        self.lane, self.count = lane, count
        super().__init__(name=f"Vector({lane}x{count})")


def _llvm(vector: VectorType) -> Any:
    if vector.lane == types.float32:
        return ir.VectorType(ir.FloatType(), vector.count)
    return ir.VectorType(ir.IntType(1 if vector.lane == types.boolean else vector.lane.bitwidth), vector.count)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, _llvm(vector))


I8x32, I8x64 = VectorType(types.int8, 32), VectorType(types.int8, 64)
I16x8, I16x16, I16x32, I16x64, I16x128 = (VectorType(types.int16, count) for count in (8, 16, 32, 64, 128))
I32x8, I32x16 = VectorType(types.int32, 8), VectorType(types.int32, 16)
F32x4, F32x8, F32x16, F32x32 = (VectorType(types.float32, count) for count in (4, 8, 16, 32))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: VectorType) -> Any:
    if isinstance(kind, VectorType):
        return value
    blank = ir.Constant(_llvm(vector), ir.Undefined)
    one = builder.insert_element(blank, context.cast(builder, value, kind, vector.lane), ir.IntType(32)(0))
    return _shuffle(builder, one, blank, [0] * vector.count)


def _define(symbol: Callable[..., Any], on_integers: str, on_floats: str, compares: bool = False) -> None:
    @infer_global(symbol)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if len(arguments) == 2 and isinstance(left := arguments[0], VectorType):
                result = VectorType(types.boolean, left.count) if compares else left
                return result(left, types.unliteral(arguments[1]))
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.args[0]
        right = _spread(context, builder, values[1], signature.args[1], vector)
        is_float = vector.lane == types.float32
        if compares:
            return (builder.fcmp_ordered if is_float else builder.icmp_signed)(on_integers, values[0], right)
        return getattr(builder, on_floats if is_float else on_integers)(values[0], right)

    for right in (VectorType, types.Number, types.Boolean):
        lower_builtin(symbol, VectorType, right)(lower)


for _name, _on_integers, _on_floats in (
    ("add", "add", "fadd"),
    ("sub", "sub", "fsub"),
    ("mul", "mul", "fmul"),
    ("truediv", "sdiv", "fdiv"),
    ("and", "and_", ""),
    ("or", "or_", ""),
    ("xor", "xor", ""),
    ("lshift", "shl", ""),
    ("rshift", "lshr", ""),
):
    _define(getattr(operator, f"__{_name}__"), _on_integers, _on_floats)
    _define(getattr(operator, f"__i{_name}__"), _on_integers, _on_floats)
for _name, _sign in (("eq", "=="), ("ne", "!="), ("gt", ">"), ("ge", ">="), ("lt", "<")):
    _define(getattr(operator, _name), _sign, _sign, compares=True)


@primitive
def load(_: Any, kind: Any, address: Any) -> Any:
    vector = kind.instance_type

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[1], _llvm(vector).as_pointer()), align=1, typ=_llvm(vector))

    return vector(kind, types.int64), emit


@primitive
def store(_: Any, address: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], builder.inttoptr(values[0], _llvm(vector).as_pointer()), align=1)

    return types.none(types.int64, vector), emit


@primitive
def splat(_: Any, kind: Any, scalar: Any) -> Any:
    """Return a vector with the scalar in every element."""
    vector = kind.instance_type
    return vector(kind, scalar), lambda context, builder, _, values: _spread(
        context, builder, values[1], scalar, vector
    )


@primitive
def lane_numbers(_: Any, kind: Any) -> Any:
    """Return the vector 0, 1, 2 and so on."""
    vector = kind.instance_type
    return vector(kind), lambda *_: ir.Constant(_llvm(vector), list(range(vector.count)))


@primitive
def permuted(_: Any, vector: Any, order: Any) -> Any:
    """Return the vector's elements in the order given by a constant string of hexadecimal digits."""
    if not isinstance(order, types.StringLiteral):
        return None
    lanes = [int(digit, 16) for digit in order.literal_value]
    result = VectorType(vector.lane, len(lanes))
    return result(vector, order), lambda _, builder, __, values: _shuffle(builder, values[0], values[0], lanes)


@primitive
def joined(_: Any, low: Any, high: Any) -> Any:
    result = VectorType(low.lane, 2 * low.count)
    return result(low, high), lambda _, builder, __, both: _shuffle(builder, both[0], both[1], range(result.count))


@primitive
def halves_swapped(_: Any, vector: Any) -> Any:
    lanes = [(index + vector.count // 2) % vector.count for index in range(vector.count)]
    return vector(vector), lambda _, builder, __, values: _shuffle(builder, values[0], values[0], lanes)


@primitive
def select(_: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], values[1], _spread(context, builder, values[2], otherwise, chosen))

    return chosen(flags, chosen, otherwise), emit


@primitive
def bits(_: Any, flags: Any) -> Any:
    """Pack up to 64 flags into an integer, with the first flag in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(flags.count)), ir.IntType(64))

    return types.int64(flags), emit


@primitive
def converted(_: Any, kind: Any, vector: Any) -> Any:
    """Convert each element of a vector to another type. Floats are rounded towards zero."""
    result = kind.instance_type

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if types.float32 in (result.lane, vector.lane):
            return (builder.sitofp if result.lane == types.float32 else builder.fptosi)(values[1], _llvm(result))
        widens = result.lane.bitwidth > vector.lane.bitwidth
        return (builder.sext if widens else builder.trunc)(values[1], _llvm(result))

    return result(kind, vector), emit


@primitive
def reinterpreted(_: Any, kind: Any, vector: Any) -> Any:
    result = kind.instance_type
    return result(kind, vector), lambda _, builder, __, values: builder.bitcast(values[1], _llvm(result))


def _fold(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine all elements of a vector in a fixed order, so that floats come out the same on every CPU."""
    count = value.type.count
    while count > 1:
        size = 8 if count > 8 else count // 2
        parts = [_shuffle(builder, value, value, range(start, start + size)) for start in range(0, count, size)]
        value, count = parts[0], size
        for part in parts[1:]:
            value = combine(value, part)
    return builder.extract_element(value, ir.IntType(32)(0))


@primitive
def total(_: Any, vector: Any) -> Any:
    """Return the sum of a vector's elements. Bytes are summed without overflow."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if vector.lane == types.float32:
            return _fold(builder, values[0], builder.fadd)
        wide = builder.zext(values[0], ir.VectorType(ir.IntType(32), vector.count))
        shape = ir.FunctionType(ir.IntType(32), [wide.type])
        add_up = cgutils.get_or_insert_function(builder.module, shape, f"llvm.vector.reduce.add.v{vector.count}i32")
        return builder.sext(builder.call(add_up, [wide]), ir.IntType(64))

    return (types.float32 if vector.lane == types.float32 else types.int64)(vector), emit


@primitive
def largest(_: Any, vector: Any) -> Any:
    """Return the largest element of a vector of floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fold(builder, values[0], lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))

    return types.float32(vector), emit


def _has(context: Any, feature: str) -> bool:
    _triple, _cpu, features = context.codegen().magic_tuple()
    return f"+{feature}" in features.split(",")


@primitive
def can_compress(_: Any) -> Any:
    """Whether `compressed` is one instruction on this CPU. The answer is a constant, so a branch on it
    costs nothing.
    """
    return types.boolean(), lambda context, *_: ir.IntType(1)(_has(context, "avx512vbmi2"))


@primitive
def has_wide_registers(_: Any) -> Any:
    """Whether this CPU has the 32 registers of AVX-512. The answer is a constant, so a branch on it costs nothing."""
    return types.boolean(), lambda context, *_: ir.IntType(1)(_has(context, "avx512f"))


@primitive
def compressed(_: Any, flags: Any, vector: Any) -> Any:
    """Return the vector with its flagged elements moved to the front."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _llvm(vector)
        name = f"llvm.experimental.vector.compress.v{vector.count}{kind.element.intrinsic_name}"
        shape = ir.FunctionType(kind, [kind, _llvm(flags), kind])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [values[1], *values])

    return vector(flags, vector), emit


@primitive
def scaled(_: Any, vector: Any, factor: Any) -> Any:
    """Multiply a vector's 16-bit elements by factor / 32768, and round.

    That is one instruction with AVX2 or AVX-512, and other CPUs get the same result.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _has(context, "avx2"):
            wide = ir.VectorType(ir.IntType(32), vector.count)
            factors = _spread(context, builder, values[1], types.int16, vector)
            product = builder.mul(builder.sext(values[0], wide), builder.sext(factors, wide))
            rounded = builder.add(product, ir.Constant(wide, [1 << 14] * vector.count))
            return builder.trunc(builder.ashr(rounded, ir.Constant(wide, [15] * vector.count)), _llvm(vector))
        part, name = (I16x32, "avx512.pmul.hr.sw.512") if _has(context, "avx512bw") else (I16x16, "avx2.pmul.hr.sw")
        shape = ir.FunctionType(_llvm(part), [_llvm(part)] * 2)
        multiply = cgutils.get_or_insert_function(builder.module, shape, f"llvm.x86.{name}")
        factors = _spread(context, builder, values[1], types.int16, part)
        lanes = (range(start, start + part.count) for start in range(0, vector.count, part.count))
        parts = [builder.call(multiply, [_shuffle(builder, values[0], values[0], each), factors]) for each in lanes]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(builder, low, high, range(2 * low.type.count)) for low, high in pairs]
        return parts[0]

    return vector(vector, types.int16), emit


@primitive
def multiply_add(_: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """Return vector * factor + addend, as a fused operation where the CPU has one.

    The last bit therefore differs between CPUs, so this is for training and never for play.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_llvm(vector), [_llvm(vector)] * 3)
        fused = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{vector.count}f32")
        return builder.call(fused, [values[0], _spread(context, builder, values[1], factor, vector), values[2]])

    return vector(vector, factor, addend), emit
