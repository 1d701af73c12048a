"""Permuting lanes by indices that are known only at run time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from polarbench.simd import _ir
from polarbench.simd._types import Lowering, VectorType, operation, vector_of

FAST_PERMUTE = _ir.has_feature("avx2")
"""Whether `permute` and `look_up` use shuffles, as with AVX2. Otherwise they go lane by lane."""


@operation
def permute(vector: Any, sources: Any) -> Lowering:
    """Lane i takes `vector[sources[i]]`. `sources` holds integers below the number of lanes.

    Both vectors have the same number of lanes, whose widths may differ.
    """
    kind = vector_of(vector)
    if vector_of(sources).lanes != kind.lanes:
        raise TypeError(f"cannot permute {vector} by {sources}")

    emit = _method(kind)
    return kind(kind, sources), lambda builder, x, indices: emit(builder, kind, x, indices)


@operation
def look_up(table: Any, indices: Any) -> Lowering:
    """For 32 bytes or more, lane i takes `table[indices[i] % 16]`, or 0 if that index is negative.

    The table has 16 bytes, or else 16 of its own for each 16 lanes.
    """
    entries, kind = vector_of(table), vector_of(indices)
    is_bytes = entries.bits == kind.bits == 8
    if not is_bytes or kind.lanes not in (32, 64, 128) or entries.lanes not in (16, kind.lanes):
        raise TypeError(f"cannot look up {indices} in {table}")

    def emit(builder: Any, x: Any, places: Any) -> Any:
        x = _ir.pick(builder, x, (i % entries.lanes for i in range(kind.lanes)))
        if not FAST_PERMUTE:
            firsts = ir.Constant(kind.llvm, [i & -16 for i in range(kind.lanes)])
            sources = builder.or_(builder.and_(places, _ir.filled(kind.llvm, 15)), firsts)
            found = _permute_through_memory(builder, kind, x, sources)
            return builder.select(_ir.is_negative(builder, places), _ir.filled(kind.llvm, 0), found)
        width = min(kind.lanes, _ir.REGISTER_BYTES)
        name = "llvm.x86.avx2.pshuf.b" if width == 32 else "llvm.x86.avx512.pshuf.b.512"
        pairs = zip(_ir.split(builder, x, width), _ir.split(builder, places, width), strict=True)
        return _ir.join(builder, [_ir.call(builder, name, own.type, own, at) for own, at in pairs])

    return VectorType(entries.dtype, kind.lanes)(table, indices), emit


def _method(kind: VectorType) -> Callable[..., Any]:
    """LLVM does not find the shuffle instructions by itself.

    Their cost is quadratic in the number of registers, so that plain loads win for the widest.
    """
    size = kind.bits * kind.lanes
    if not FAST_PERMUTE or kind.bits == 64 or size > 8 * _ir.REGISTER_BITS:
        return _permute_through_memory
    if kind.bits == 32:
        return _permute_words if size >= 256 else _permute_through_memory
    if size >= _ir.REGISTER_BITS == 512:
        return _permute_words if kind.bits == 16 else _permute_bytes_as_pairs
    return _permute_bytes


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


def _look_up(builder: Any, tables: list[Any], indices: Any) -> Any:
    """One register of lanes from a table of several. Higher bits of the indices are ignored."""
    kind, bits = indices.type, indices.type.element.width
    if kind.count * bits == 256:
        found = [_ir.call(builder, "llvm.x86.avx2.permd", kind, each, indices) for each in tables]
    elif len(tables) == 1:
        name = f"llvm.x86.avx512.permvar.{'si' if bits == 32 else 'hi'}.512"
        found = [_ir.call(builder, name, kind, tables[0], indices)]
    else:
        name = f"llvm.x86.avx512.vpermi2var.{'d' if bits == 32 else 'hi'}.512"
        pairs = zip(tables[::2], tables[1::2], strict=True)
        found = [_ir.call(builder, name, kind, low, indices, high) for low, high in pairs]
    covered = kind.count * len(tables) // len(found)
    while len(found) > 1:
        to_top = _ir.filled(kind, bits - covered.bit_length())
        odd = _ir.is_negative(builder, builder.shl(indices, to_top))
        pairs = zip(found[::2], found[1::2], strict=True)
        found = [builder.select(odd, second, first) for first, second in pairs]
        covered *= 2
    return found[0]


def _permute_words(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    integers = kind.integers().llvm
    width = min(kind.lanes, _ir.REGISTER_BITS // kind.bits)
    tables = _ir.split(builder, builder.bitcast(vector, integers), width)
    sources = _ir.resize(builder, sources, integers.element, signed=False)
    pieces = [_look_up(builder, tables, each) for each in _ir.split(builder, sources, width)]
    return builder.bitcast(_ir.join(builder, pieces), kind.llvm)


def _permute_bytes_as_pairs(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    """Not every AVX-512 permutes bytes, so fetch the 16 bits around each and shift it out."""
    pairs = ir.VectorType(ir.IntType(16), kind.lanes // 2)
    tables = _ir.split(builder, builder.bitcast(vector, pairs), 32)
    halves = []
    for parity in (0, 1):
        wanted = _ir.pick(builder, sources, range(parity, kind.lanes, 2))
        if sources.type.element.width == 8:  # the same, without a shuffle
            wanted = builder.lshr(builder.bitcast(sources, pairs), _ir.filled(pairs, 8 * parity))
        wanted = _ir.resize(builder, wanted, pairs.element, signed=False)
        places = _ir.split(builder, builder.lshr(wanted, _ir.filled(pairs, 1)), 32)
        found = _ir.join(builder, [_look_up(builder, tables, each) for each in places])
        is_misplaced = builder.xor(wanted, _ir.filled(pairs, parity))
        shift = builder.and_(builder.shl(is_misplaced, _ir.filled(pairs, 3)), _ir.filled(pairs, 8))
        placed = builder.shl(found, shift) if parity else builder.lshr(found, shift)
        halves.append(builder.and_(placed, _ir.filled(pairs, 0xFF << 8 * parity)))
    return builder.bitcast(builder.or_(*halves), kind.llvm)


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
