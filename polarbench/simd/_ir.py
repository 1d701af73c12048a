"""Small pieces of LLVM IR, and what the compilation target offers."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from polarbench.simd._notes import going_on_without

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
UNKNOWN_TARGET = "unknown", "unknown", ""


@functools.cache
def target() -> tuple[str, str, str]:
    """Triple, CPU name and features. They follow NUMBA_CPU_NAME and NUMBA_CPU_FEATURES."""
    try:
        from numba.core.registry import cpu_target

        triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    except (ImportError, AttributeError, TypeError, ValueError):
        going_on_without("its cache and this CPU's own instructions, and decoders are slower")
        return UNKNOWN_TARGET
    return triple, name, features


def has_feature(name: str) -> bool:
    return f"+{name}" in target()[2].split(",")


HAS_NEON = target()[0].startswith(("aarch64", "arm64"))  # as every 64-bit ARM has
REGISTER_BYTES = 64 if has_feature("avx512bw") else 32
"""The bytes of a vector that suits this CPU: 64 with AVX-512, and else 32.

On ARM, that is a pair of registers.
"""
REGISTER_BITS = 128 if HAS_NEON else 8 * REGISTER_BYTES


def suffix(kind: Any) -> str:
    """A type as the names of overloaded LLVM intrinsics spell it."""
    return f"v{kind.count}{kind.element.intrinsic_name}"


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def lanewise(builder: Any, name: str, *arguments: Any) -> Any:
    """Call the generic intrinsic `llvm.NAME`, whose result is like its first argument."""
    kind = arguments[0].type
    return call(builder, f"llvm.{name}.{suffix(kind)}", kind, *arguments)


def filled(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def shuffle(builder: Any, first: Any, second: Any, picks: Iterable[int]) -> Any:
    indices = list(picks)
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(I32, len(indices)), indices)
    )


def pick(builder: Any, vector: Any, picks: Iterable[int]) -> Any:
    return shuffle(builder, vector, vector, picks)


def gather(builder: Any, registers: list[Any], picks: Iterable[int]) -> Any:
    """Lanes of `registers`, numbered end to end. They come from at most two of them."""
    width = registers[0].type.count
    places = [divmod(index, width) for index in picks]
    low, high = min(places)[0], max(places)[0]
    lanes = (lane + width * (register != low) for register, lane in places)
    return shuffle(builder, registers[low], registers[high], lanes)


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, I32(0))
    return pick(builder, single, [0] * lanes)


def split(builder: Any, vector: Any, lanes: int) -> list[Any]:
    starts = range(0, vector.type.count, lanes)
    return [pick(builder, vector, range(start, start + lanes)) for start in starts]


def join(builder: Any, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        whole = range(2 * pieces[0].type.count)
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [shuffle(builder, low, high, whole) for low, high in pairs]
    return pieces[0]


def resize(builder: Any, vector: Any, element: Any, signed: bool) -> Any:
    """Integer lanes, widened or truncated to `element`."""
    kind = ir.VectorType(element, vector.type.count)
    if element.width > vector.type.element.width:
        return builder.sext(vector, kind) if signed else builder.zext(vector, kind)
    return builder.trunc(vector, kind) if kind != vector.type else vector


def is_negative(builder: Any, integers: Any) -> Any:
    return builder.icmp_signed("<", integers, filled(integers.type, 0))
