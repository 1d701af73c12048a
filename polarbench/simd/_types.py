"""The Numba types behind vectors and pointers, and the way to define an operation on them."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_cast, models, register_model

from polarbench.simd import _ir

# These values exist only inside compiled code, where Numba checks their types.
Vector: TypeAlias = Any
"""An annotation for a vector: a fixed number of lanes of one type, in compiled code."""
Pointer: TypeAlias = Any
"""An annotation for a pointer to scalars or to vectors, in compiled code."""

# What an operation returns for its operand types: a signature, and a function that emits its IR.
Lowering: TypeAlias = tuple[Any, Callable[..., Any]]

VECTOR_BYTES = 32
"""The bytes in a row on every CPU, unless `rows` is asked for another number of lanes."""


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"{dtype}x{lanes}")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    @property
    def bits(self) -> int:
        return self.dtype.bitwidth

    @property
    def llvm(self) -> Any:
        return ir.VectorType(llvm_type(self.dtype), self.lanes)

    def integers(self, signed: bool = True) -> VectorType:
        """The integer vector of the same layout."""
        return VectorType(types.Integer.from_bitwidth(self.bits, signed), self.lanes)


class PointerType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"pointer_to_{item}")


def llvm_type(kind: Any) -> Any:
    if isinstance(kind, VectorType):
        return kind.llvm
    if isinstance(kind, PointerType):
        return llvm_type(kind.item).as_pointer()
    if isinstance(kind, types.Float):
        return ir.FloatType() if kind.bitwidth == 32 else ir.DoubleType()
    return ir.IntType(kind.bitwidth)


@register_model(VectorType)
@register_model(PointerType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, llvm_type(kind))


@lower_cast(types.Number, VectorType)
def _broadcast(context: Any, builder: Any, source: Any, target: VectorType, value: Any) -> Any:
    return _ir.splat(builder, context.cast(builder, value, source, target.dtype), target.lanes)


def vector_of(*operands: Any) -> VectorType:
    """The one vector type among operands. A pointer stands for its rows; scalars adapt."""
    items = [each.item if isinstance(each, PointerType) else each for each in operands]
    vectors = {item for item in items if not isinstance(item, types.Number)}
    if len(vectors) != 1 or not isinstance(kind := vectors.pop(), VectorType):
        raise TypeError(f"expected vectors of one type, got {', '.join(map(str, operands))}")
    return kind


def element_of(kind: Any) -> Any:
    """The element type named by `np.int8` or the like, or held by a vector or pointer."""
    if isinstance(kind, types.NumberClass):
        return kind.instance_type
    item = kind.item if isinstance(kind, PointerType) else kind
    return item.dtype if isinstance(item, VectorType) else item


def operation(define: Callable[..., Lowering]) -> Any:
    """Turn a function from operand types to a `Lowering` into one that compiled code can call."""

    @functools.wraps(define)
    def typer(_context: Any, *operands: Any) -> Any:
        signature, emit = define(*operands)
        return signature, lambda _context, builder, _signature, values: emit(builder, *values)

    context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [context, *inspect.signature(define).parameters.values()]
    typer.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return intrinsic(prefer_literal=True)(typer)
