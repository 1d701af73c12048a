"""Operations across the lanes of a vector: building, reducing and permuting."""

from __future__ import annotations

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
    """The width of one lane, as a constant of the compiled code."""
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
def any_set(mask: Any) -> Lowering:
    """Whether any lane of an integer vector has its top bit set."""

    def emit(builder: Any, x: Any) -> Any:
        flags = _ir.is_negative(builder, x)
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


@operation
def permute(vector: Any, sources: Any) -> Lowering:
    """Lane i takes `vector[sources[i]]`. `sources` holds integers below the number of lanes."""
    kind = vector_of(vector)
    if vector_of(sources).lanes != kind.lanes:
        raise TypeError(f"cannot permute {vector} by {sources}")

    # LLVM does not find these instructions by itself. Their cost is quadratic in the
    # number of registers, so that plain loads win for the widest vectors.
    emit = _permute_through_memory
    if _ir.has_feature("avx2"):
        if kind.bits == 32 and 8 <= kind.lanes <= 64:
            emit = _permute_words
        elif kind.bits < 32 and kind.bits * kind.lanes <= 2048:
            emit = _permute_bytes
    return kind(kind, sources), lambda builder, x, indices: emit(builder, kind, x, indices)


def _permute_through_memory(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    def spill(value: Any) -> Any:
        slot = cgutils.alloca_once(builder, value.type)
        builder.store(value, slot)
        return slot

    def lane(slot: Any, vector_type: Any, index: Any) -> Any:
        return builder.gep(builder.bitcast(slot, vector_type.element.as_pointer()), [index])

    table, indices = spill(vector), spill(sources)
    result = cgutils.alloca_once(builder, kind.llvm)
    with cgutils.for_range(builder, _ir.I64(kind.lanes)) as loop:
        source = builder.zext(builder.load(lane(indices, sources.type, loop.index)), _ir.I64)
        value = builder.load(lane(table, kind.llvm, source))
        builder.store(value, lane(result, kind.llvm, loop.index))
    return builder.load(result)


def _permute_words(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    tables = _ir.split(builder, builder.bitcast(vector, kind.integers().llvm), 8)
    pieces = []
    for indices in _ir.split(builder, _ir.resize(builder, sources, _ir.I32, signed=False), 8):
        found = [_ir.call(builder, "llvm.x86.avx2.permd", t.type, t, indices) for t in tables]
        for bit in range(3, kind.lanes.bit_length() - 1):
            odd = _ir.is_negative(builder, builder.shl(indices, _ir.filled(indices.type, 31 - bit)))
            pairs = zip(found[::2], found[1::2], strict=True)
            found = [builder.select(odd, second, first) for first, second in pairs]
        pieces.append(found[0])
    return builder.bitcast(_ir.join(builder, pieces), kind.llvm)


def _permute_bytes(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    size = kind.lanes * kind.bits // 8
    as_bytes = ir.VectorType(_ir.I8, size)
    sources = _ir.resize(builder, sources, ir.IntType(kind.bits), signed=False)
    if kind.bits == 16:  # lane s is bytes 2s and 2s + 1
        sources = builder.mul(sources, _ir.filled(sources.type, 0x0202))
        sources = builder.add(sources, _ir.filled(sources.type, 0x0100))
    vector, sources = builder.bitcast(vector, as_bytes), builder.bitcast(sources, as_bytes)

    if size <= 16:
        padded = [_ir.pick(builder, x, (i % size for i in range(16))) for x in (vector, sources)]
        found = _ir.call(builder, "llvm.x86.ssse3.pshuf.b.128", padded[0].type, *padded)
        return builder.bitcast(_ir.pick(builder, found, range(size)), kind.llvm)

    pieces = []
    for indices in _ir.split(builder, sources, 32):
        piece = _ir.filled(indices.type, 0)
        for start in range(0, size, 16):
            table = _ir.pick(builder, vector, (start + i % 16 for i in range(32)))
            # Indices outside this table get their top bit set, which yields zero.
            local = builder.xor(indices, _ir.filled(indices.type, start))
            local = _ir.lanewise(builder, "uadd.sat", local, _ir.filled(indices.type, 0x70))
            found = _ir.call(builder, "llvm.x86.avx2.pshuf.b", table.type, table, local)
            piece = builder.or_(piece, found)
        pieces.append(piece)
    return builder.bitcast(_ir.join(builder, pieces), kind.llvm)
