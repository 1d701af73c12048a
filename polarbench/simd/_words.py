"""The bits of one int64: counting them, and gathering or spreading those under a mask."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from polarbench.simd import _ir
from polarbench.simd._jit import inline
from polarbench.simd._types import Lowering, operation

# AMD's first two Zen generations have these instructions only as very slow microcode.
_HAS_BMI2 = _ir.has_feature("bmi2") and _ir.target()[1] not in ("znver1", "znver2")


@operation
def count_ones(word: Any) -> Lowering:
    """The number of set bits in an int64."""
    return types.int64(types.int64), lambda builder, x: builder.ctpop(x)


@operation
def lowest_one(word: Any) -> Lowering:
    """The index of the lowest set bit in an int64; 64 if there is none."""
    return types.int64(types.int64), lambda builder, x: builder.cttz(x, ir.IntType(1)(0))


@inline
def shift_down(word: int, places: int) -> Any:
    return np.int64(np.uint64(word) >> np.uint64(places))


def _bmi2(name: str) -> Lowering:
    return types.int64(types.int64, types.int64), lambda builder, *operands: _ir.call(
        builder, f"llvm.x86.bmi.{name}.64", _ir.I64, *operands
    )


@operation
def _pext(word: Any, mask: Any) -> Lowering:
    return _bmi2("pext")


@operation
def _pdep(word: Any, mask: Any) -> Lowering:
    return _bmi2("pdep")


def _shifted_by_gaps(builder: Any, word: Any, gaps: Any, half: int, shift: Any) -> Any:
    """Shift each field of twice `half` bits by the number of ones that `gaps` has in it."""
    if half >= 4:
        kind = ir.VectorType(ir.IntType(2 * half), 32 // half)
        places = _ir.lanewise(builder, "ctpop", builder.bitcast(gaps, kind))
        return builder.bitcast(shift(builder.bitcast(word, kind), places), _ir.I64)
    field = (1 << 2 * half) - 1  # no lane is so narrow, so it goes one place at a time
    for place in range(half):
        firsts = builder.and_(builder.lshr(gaps, _ir.I64(place)), _ir.I64((2**64 - 1) // field))
        changes = builder.xor(word, shift(word, _ir.I64(1)))
        word = builder.xor(word, builder.and_(changes, builder.mul(firsts, _ir.I64(field))))
    return word


def _by_halves(compress: bool) -> Lowering:
    """Close the gap between neighbouring fields of 1, 2, ... 32 bits, or else open it."""

    def emit(builder: Any, word: Any, mask: Any) -> Any:
        word = builder.and_(word, mask) if compress else word
        for half in (1, 2, 4, 8, 16, 32)[:: 1 if compress else -1]:
            lows = _ir.I64((2**64 - 1) // (2**half + 1))
            highs, gaps = builder.not_(lows), builder.and_(builder.not_(mask), lows)
            if compress:
                high = builder.and_(word, highs)
                high = _shifted_by_gaps(builder, high, gaps, half, builder.lshr)
            else:
                high = builder.and_(_shifted_by_gaps(builder, word, gaps, half, builder.shl), highs)
            word = builder.or_(builder.and_(word, lows), high)
        return word if compress else builder.and_(word, mask)

    return types.int64(types.int64, types.int64), emit


@operation
def _compress_by_halves(word: Any, mask: Any) -> Lowering:
    return _by_halves(True)


@operation
def _expand_by_halves(word: Any, mask: Any) -> Lowering:
    return _by_halves(False)


@inline
def _compress_with_neon(word: int, mask: int) -> int:
    return _compress_by_halves(word, mask) if mask & (mask + 1) else word & mask


@inline
def _expand_with_neon(word: int, mask: int) -> int:
    return _expand_by_halves(word, mask) if mask & (mask + 1) else word & mask


@inline
def _move_runs(word: int, mask: int, compress: bool) -> int:
    """A run of ones at a time."""
    result = done = 0
    while mask:
        run = mask & ~(mask + (mask & -mask))
        gap = lowest_one(run) - done
        result |= shift_down(word & run, gap) if compress else (word << gap) & run
        done += count_ones(run)
        mask ^= run
    return result


@inline
def _compress_by_runs(word: int, mask: int) -> int:
    return _move_runs(word, mask, True)


@inline
def _expand_by_runs(word: int, mask: int) -> int:
    return _move_runs(word, mask, False)


# The bits of a word under a mask, moved to its low end, and the way back.
compressed = _pext if _HAS_BMI2 else _compress_with_neon if _ir.HAS_NEON else _compress_by_runs
expanded = _pdep if _HAS_BMI2 else _expand_with_neon if _ir.HAS_NEON else _expand_by_runs
