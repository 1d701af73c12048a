"""Between frames stored one after another, and rows that hold one frame in each lane."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types

from polarbench.simd import _ir
from polarbench.simd._jit import inline
from polarbench.simd._lanes import full, lane_bits, lane_count
from polarbench.simd._memory import as_scalars
from polarbench.simd._types import Lowering, Pointer, VectorType, operation, vector_of

_TILE_BITS = 128  # shuffles are cheap only within this span of a register


def _transpose_tiles(builder: Any, vectors: list[Any]) -> list[Any]:
    """Transpose each square tile that lies across `vectors`."""
    side, lanes = len(vectors), vectors[0].type.count
    low = [i - i % side + i % side // 2 + lanes * (i % 2) for i in range(lanes)]
    high = [index + side // 2 for index in low]
    for _ in range(side.bit_length() - 1):
        pairs = zip(vectors[: side // 2], vectors[side // 2 :], strict=True)
        vectors = [_ir.shuffle(builder, *pair, half) for pair in pairs for half in (low, high)]
    return vectors


def _pieces(builder: Any, kind: VectorType, frames: Any, stride: Any) -> list[list[Any]]:
    """For each row of a tile, the addresses of the frames' pieces that meet in that row."""
    side = _TILE_BITS // kind.bits
    piece = ir.VectorType(kind.llvm.element, side).as_pointer()
    starts = [builder.gep(frames, [builder.mul(stride, _ir.I64(i))]) for i in range(kind.lanes)]
    return [[builder.bitcast(start, piece) for start in starts[row::side]] for row in range(side)]


@operation
def _interleave_tile(frames: Any, stride: Any, rows: Any) -> Lowering:
    def emit(builder: Any, source: Any, step: Any, target: Any) -> None:
        vectors = [
            _ir.join(builder, [builder.load(address, align=1) for address in addresses])
            for addresses in _pieces(builder, vector_of(rows), source, step)
        ]
        for index, vector in enumerate(_transpose_tiles(builder, vectors)):
            builder.store(vector, builder.gep(target, [_ir.I64(index)]), align=1)

    return types.void(frames, types.int64, rows), emit


@operation
def _deinterleave_tile(rows: Any, frames: Any, stride: Any) -> Lowering:
    def emit(builder: Any, source: Any, target: Any, step: Any) -> None:
        pieces = _pieces(builder, vector_of(rows), target, step)
        side = len(pieces)
        vectors = [builder.load(builder.gep(source, [_ir.I64(i)]), align=1) for i in range(side)]
        for vector, addresses in zip(_transpose_tiles(builder, vectors), pieces, strict=True):
            for piece, address in zip(_ir.split(builder, vector, side), addresses, strict=True):
                builder.store(piece, address, align=1)

    return types.void(rows, frames, types.int64), emit


@inline
def interleave(frames: Pointer, stride: int, count: int, rows: Pointer) -> None:
    """Transpose frames into `count` rows that hold one frame in each lane.

    Lane j of row i takes `frames[j * stride + i]`. `frames` points to scalars of the lanes' type.
    `count` is rounded up to 16 bytes of them, so both sides need that much room.
    """
    for i in range(0, count, _TILE_BITS // lane_bits(rows)):
        _interleave_tile(frames + i, stride, rows + i)


@inline
def deinterleave(rows: Pointer, count: int, frames: Pointer, stride: int) -> None:
    """The inverse of `interleave`: `frames[j * stride + i]` takes lane j of row i.

    `count` is rounded up in the same way.
    """
    for i in range(0, count, _TILE_BITS // lane_bits(rows)):
        _deinterleave_tile(rows + i, frames + i, stride)


@inline
def pack_signs(rows: Pointer, count: int, packed: Pointer) -> None:
    """Pack each lane's signs into integers of that lane: 1 for negative, the first row lowest.

    `packed` points to integer vectors whose lanes are as many and as wide as those of `rows`.
    `count`, the number of rows to read, is rounded up to the bits of a lane.
    """
    bits = lane_bits(packed)
    for word in range((count + bits - 1) // bits):
        last = rows + (word * bits + bits - 1)
        signs = full(packed, 0)
        for i in range(bits):
            signs = signs + signs - (last[-i] < 0)
        packed[word] = signs


@inline
def copy_lane(rows: Pointer, count: int, lane: int, target: Pointer) -> None:
    """Copy lane number `lane` of `count` rows to consecutive memory at `target`."""
    source, values = as_scalars(rows, rows) + lane, as_scalars(target, rows)
    for i in range(count):
        values[i] = source[i * lane_count(rows)]
