"""Permuting lanes by indices that are known only at run time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from polarbench.simd import _ir
from polarbench.simd._types import Lowering, VectorType, operation, vector_of

FAST_PERMUTE = _ir.has_feature("avx2") or _ir.HAS_NEON
"""Whether `permute` and `look_up` use shuffles, as with AVX2 or NEON, and not single loads."""
PERMUTE_BYTES = FAST_PERMUTE * (256 if _ir.HAS_NEON else 512 if _ir.REGISTER_BYTES == 64 else 128)
"""The widest vector that `permute` moves well, or 0. Its cost grows as the square of the width."""


@operation
def permute(vector: Any, sources: Any) -> Lowering:
    """Lane i takes `vector[sources[i]]`. `sources` holds integers below the number of lanes.

    The result has as many lanes as `sources`, which may be more than `vector` has. The widths of
    their lanes may differ.
    """
    table = vector_of(vector)
    kind = VectorType(table.dtype, vector_of(sources).lanes)
    if kind.lanes % table.lanes:
        raise TypeError(f"cannot permute {vector} by {sources}")

    def emit(builder: Any, x: Any, indices: Any) -> Any:
        method = _method(kind)
        x = _ir.pick(builder, x, (i % table.lanes for i in range(kind.lanes)))
        if method is _permute_bytes and table.lanes * table.bits <= 128 < kind.lanes * kind.bits:
            method = _permute_bytes_in_halves
        return method(builder, kind, x, indices)

    return kind(table, sources), emit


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
        if _ir.HAS_NEON:  # its look-ups give 0 for any index beyond the table
            places = builder.and_(places, _ir.filled(kind.llvm, 0x8F))
            pairs = zip(_ir.split(builder, x, 16), _ir.split(builder, places, 16), strict=True)
            return _ir.join(builder, [_neon_look_up(builder, own, at) for own, at in pairs])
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
    if _ir.HAS_NEON and size >= 64 and kind.lanes <= 256:
        has_planes = size > 512 and kind.bits > 8 and kind.lanes >= 16
        return _permute_neon_planes if has_planes else _permute_neon
    if not _ir.has_feature("avx2") or kind.bits == 64 or size > 8 * _ir.REGISTER_BITS:
        return _permute_through_memory
    if kind.bits == 32:
        return _permute_words if size >= 256 else _permute_through_memory
    has_instruction = _ir.has_feature("avx512vbmi" if kind.bits == 8 else "avx512bw")
    if size >= 256 and has_instruction and kind.lanes <= 1 << kind.bits:  # an index fills a lane
        return _permute_words
    if size >= _ir.REGISTER_BITS == 512:
        return _permute_bytes_as_pairs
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
    element = {8: "qi", 16: "hi", 32: "si"}[bits]
    if kind.count * bits == 256 and bits == 32:
        found = [_ir.call(builder, "llvm.x86.avx2.permd", kind, each, indices) for each in tables]
    elif len(tables) == 1:
        name = f"llvm.x86.avx512.permvar.{element}.{kind.count * bits}"
        found = [_ir.call(builder, name, kind, tables[0], indices)]
    else:
        name = f"llvm.x86.avx512.vpermi2var.{'d' if bits == 32 else element}.512"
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


def _as_bytes(builder: Any, kind: VectorType, vector: Any, sources: Any) -> tuple[Any, Any]:
    """The same permutation, of bytes. With w bytes in a lane, lane s has w·s, w·s + 1, and on."""
    width = kind.bits // 8
    sources = _ir.resize(builder, sources, ir.IntType(kind.bits), signed=False)
    steps, offsets = (int.from_bytes(each, "little") for each in ([width] * width, range(width)))
    sources = builder.mul(sources, _ir.filled(sources.type, steps))
    sources = builder.add(sources, _ir.filled(sources.type, offsets))
    octets = ir.VectorType(_ir.I8, kind.lanes * width)
    return builder.bitcast(vector, octets), builder.bitcast(sources, octets)


def _permute_bytes(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    vector, sources = _as_bytes(builder, kind, vector, sources)
    size = vector.type.count
    if size <= 16:
        padded = [_ir.pick(builder, x, (i % size for i in range(16))) for x in (vector, sources)]
        found = _ir.call(builder, "llvm.x86.ssse3.pshuf.b.128", padded[0].type, *padded)
        return builder.bitcast(_ir.pick(builder, found, range(size)), kind.llvm)

    # A shuffle stays within each half of a register, so each table also comes with those swapped.
    starts = range(0, size, 16)
    tables = [_ir.pick(builder, vector, (start ^ i for i in range(32))) for start in starts]
    pieces = []
    for indices in _ir.split(builder, sources, 32):
        piece = _ir.filled(indices.type, 0)
        for start, table in zip(starts, tables, strict=True):
            firsts = ir.Constant(indices.type, [start ^ i & 16 for i in range(32)])
            # Indices outside this table get their top bit set, which yields zero.
            local = builder.xor(indices, firsts)
            local = _ir.lanewise(builder, "uadd.sat", local, _ir.filled(indices.type, 0x70))
            found = _ir.call(builder, "llvm.x86.avx2.pshuf.b", table.type, table, local)
            piece = builder.or_(piece, found)
        pieces.append(piece)
    return builder.bitcast(_ir.join(builder, pieces), kind.llvm)


def _permute_bytes_in_halves(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    """For a vector that repeats its first 16 bytes."""
    registers = (_ir.split(builder, x, 32) for x in _as_bytes(builder, kind, vector, sources))
    pairs = zip(*registers, strict=True)
    found = [_ir.call(builder, "llvm.x86.avx2.pshuf.b", x.type, x, at) for x, at in pairs]
    return builder.bitcast(_ir.join(builder, found), kind.llvm)


def _neon_look_up(builder: Any, table: Any, indices: Any) -> Any:
    """Bytes from a table of up to 256. One instruction reads up to four registers of it."""
    size = table.type.count
    registers = _ir.split(
        builder, _ir.pick(builder, table, (i % size for i in range(max(size, 16)))), 16
    )
    pieces = []
    for own in _ir.split(builder, indices, min(indices.type.count, 16)):
        found: list[Any] = []
        for first in range(0, len(registers), 4):
            # Where an index is beyond the table, tbl gives 0, and tbx keeps what was found before.
            four, name = registers[first : first + 4], "tbx" if found else "tbl"
            name = f"llvm.aarch64.neon.{name}{len(four)}.{_ir.suffix(own.type)}"
            local = builder.xor(own, _ir.filled(own.type, 16 * first))
            found = [_ir.call(builder, name, own.type, *found, *four, local)]
        pieces += found
    return _ir.join(builder, pieces)


def _permute_neon(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    found = _neon_look_up(builder, *_as_bytes(builder, kind, vector, sources))
    return builder.bitcast(found, kind.llvm)


def _permute_neon_planes(builder: Any, kind: VectorType, vector: Any, sources: Any) -> Any:
    """Permute the lanes' first bytes, then their second, and so on: short tables are cheap."""
    width, indices = kind.bits // 8, _ir.resize(builder, sources, _ir.I8, signed=False)

    def permuted(registers: list[Any]) -> list[Any]:
        if 16 * len(registers) == kind.lanes:
            found = _neon_look_up(builder, _ir.join(builder, registers), indices)
            return _ir.split(builder, found, 16)
        starts = range(0, 16 * len(registers), 32)
        even, odd = (
            permuted([_ir.gather(builder, registers, range(i + parity, i + 32, 2)) for i in starts])
            for parity in (0, 1)
        )
        zips = [[half + i // 2 + 16 * (i % 2) for i in range(16)] for half in (0, 8)]
        return [
            _ir.shuffle(builder, *pair, z) for pair in zip(even, odd, strict=True) for z in zips
        ]

    octets = builder.bitcast(vector, ir.VectorType(_ir.I8, kind.lanes * width))
    return builder.bitcast(_ir.join(builder, permuted(_ir.split(builder, octets, 16))), kind.llvm)
