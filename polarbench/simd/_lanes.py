"""Operations across the lanes of a vector: building and reducing."""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from polarbench.simd import _ir
from polarbench.simd._types import Lowering, VectorType, element_of, operation, vector_of


@operation
def lane_count(like: Any) -> Lowering:
    """The lanes of a vector, or of a pointer's rows: a constant of the compiled code."""
    lanes = vector_of(like).lanes
    return types.literal(lanes)(like), lambda _builder, _like: _ir.I64(lanes)


@operation
def lane_bits(like: Any) -> Lowering:
    """The bits in one lane of a vector or a pointer's items: a constant of the compiled code."""
    bits = element_of(like).bitwidth
    return types.literal(bits)(like), lambda _builder, _like: _ir.I64(bits)


@operation
def full(like: Any, value: Any) -> Lowering:
    """A vector of the type of `like` (a vector or a pointer) with `value` in every lane."""
    kind = vector_of(like)
    return kind(like, kind), lambda _builder, _like, filled: filled


@operation
def lane_indices(like: Any) -> Lowering:
    """0, 1, 2, ... in a vector of the type of `like`."""
    kind = vector_of(like)
    return kind(like), lambda _builder, _like: ir.Constant(kind.llvm, list(range(kind.lanes)))


@operation
def join(low: Any, high: Any) -> Lowering:
    """The lanes of two vectors of one type, end to end."""
    kind = vector_of(low, high)
    result = VectorType(kind.dtype, 2 * kind.lanes)
    return result(kind, kind), lambda builder, x, y: _ir.join(builder, [x, y])


@operation
def zip_lanes(a: Any, b: Any) -> Lowering:
    """The lanes a0, b0, a1, b1 and so on, as a pair of vectors of the same type."""
    kind = vector_of(a, b)
    picks = [i // 2 + i % 2 * kind.lanes for i in range(2 * kind.lanes)]

    def emit(builder: Any, x: Any, y: Any) -> Any:
        halves = _ir.split(builder, _ir.shuffle(builder, x, y, picks), kind.lanes)
        return cgutils.pack_array(builder, halves)

    return types.UniTuple(kind, 2)(kind, kind), emit


@operation
def any_set(mask: Any) -> Lowering:
    """Whether any lane of an integer vector has its top bit set."""

    def emit(builder: Any, x: Any) -> Any:
        registers = _ir.split(builder, x, min(x.type.count, _ir.REGISTER_BITS // mask.bits))
        flags = _ir.is_negative(builder, functools.reduce(builder.or_, registers))
        name = f"llvm.vector.reduce.or.{_ir.suffix(flags.type)}"
        return _ir.call(builder, name, ir.IntType(1), flags)

    return types.boolean(mask), emit


@operation
def mask_to_bits(mask: Any) -> Lowering:
    """An int64 whose bit i is the top bit of lane i, for up to 64 integer lanes."""
    packed = ir.IntType(vector_of(mask).lanes)
    return types.int64(mask), lambda builder, x: builder.zext(
        builder.bitcast(_ir.is_negative(builder, x), packed), _ir.I64
    )


@operation
def bits_to_mask(bits: Any, like: Any) -> Lowering:
    """The inverse of `mask_to_bits`: lanes of -1 and 0, as wide and as many as in `like`."""
    kind = vector_of(like).integers()

    def emit(builder: Any, value: Any, _like: Any) -> Any:
        if _ir.HAS_NEON:  # where LLVM would insert one lane after another
            words = builder.bitcast(value, ir.VectorType(kind.llvm.element, 64 // kind.bits))
            words = _ir.pick(builder, words, (i // kind.bits for i in range(kind.lanes)))
            probes = ir.Constant(kind.llvm, [1 << i % kind.bits for i in range(kind.lanes)])
            flags = builder.icmp_signed("==", builder.and_(words, probes), probes)
            return builder.sext(flags, kind.llvm)
        flags = builder.trunc(value, ir.IntType(kind.lanes))
        flags = builder.bitcast(flags, ir.VectorType(ir.IntType(1), kind.lanes))
        return builder.sext(flags, kind.llvm)

    return kind(types.int64, like), emit


@operation
def lane_sum(vector: Any) -> Lowering:
    """The sum of the lanes, added pairwise so that every target rounds alike."""
    kind = vector_of(vector)

    def emit(builder: Any, x: Any) -> Any:
        while x.type.count > 1:
            low, high = _ir.split(builder, x, x.type.count // 2)
            x = builder.fadd(low, high) if kind.is_float else builder.add(low, high)
        return builder.extract_element(x, _ir.I32(0))

    return kind.dtype(kind), emit
