"""Raw pointers and workspaces: memory access without reference counts or bounds checks."""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numpy.typing import DTypeLike

from polarbench.simd import _ir
from polarbench.simd._types import (
    VECTOR_BYTES,
    Lowering,
    PointerType,
    VectorType,
    element_of,
    llvm_type,
    operation,
)

CACHE_LINE = 64


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Like `np.empty`, starting on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def rows(count: int, dtype: DTypeLike, lanes: int | None = None) -> np.ndarray:
    """`count` zeroed, aligned vectors, as an array of shape (count, lanes).

    Without `lanes`, each has `VECTOR_BYTES`. In a `Workspace`, it becomes a pointer to vectors.
    """
    array = aligned_empty((count, lanes or VECTOR_BYTES // np.dtype(dtype).itemsize), dtype)
    array.fill(0)
    return array


@intrinsic
def pointer(_context: Any, array: Any) -> Any:
    """A pointer to the first element of a C-contiguous array."""
    if not isinstance(array, types.Array) or array.layout != "C":
        raise TypeError(f"expected a C-contiguous array, got {array}")
    return (
        PointerType(array.dtype)(array),
        lambda context, builder, _signature, values: (
            context.make_array(array)(context, builder, values[0]).data
        ),
    )


def _cast_to(item: Any, *operands: Any) -> Lowering:
    result = PointerType(item)
    return result(*operands), lambda builder, p, *_: builder.bitcast(p, llvm_type(result))


@operation
def as_rows(address: Any, lanes: Any) -> Lowering:
    """A pointer to the same memory as `address`, as vectors of `lanes` of its elements.

    `lanes` must be a constant of the compiled code. The address need not be aligned.
    """
    return _cast_to(VectorType(element_of(address), lanes.literal_value), address, lanes)


@operation
def as_scalars(address: Any, like: Any) -> Lowering:
    """A pointer to the same memory as `address`, as scalars of the element type of `like`.

    `like` is a NumPy type, a vector or a pointer.
    """
    return _cast_to(element_of(like), address, like)


@operation
def prefetch(address: Any) -> Lowering:
    """Ask for a cache line early. Any address is safe."""

    def emit(builder: Any, p: Any) -> None:
        flags = _ir.I32(0), _ir.I32(3), _ir.I32(1)  # read, keep, data
        line = builder.bitcast(p, _ir.I8.as_pointer())
        _ir.call(builder, "llvm.prefetch.p0", ir.VoidType(), line, *flags)

    return types.void(address), emit


def _pointer_operator(function: Any, signature_for: Any, emit: Any, *more: Any) -> None:
    def generic(_template: Any, operands: Any, _keywords: Any) -> Any:
        if isinstance(operands[0], PointerType) and isinstance(operands[1], types.Integer):
            return signature_for(operands[0])
        return None

    infer_global(function)(type("PointerOperator", (AbstractTemplate,), {"generic": generic}))
    lower_builtin(function, PointerType, types.int64, *more)(
        lambda _context, builder, _signature, values: emit(
            builder, builder.gep(values[0], [values[1]], inbounds=False), *values[2:]
        )
    )


_pointer_operator(operator.add, lambda p: p(p, types.int64), lambda _builder, item: item)
_pointer_operator(
    operator.getitem,
    lambda p: p.item(p, types.int64),
    lambda builder, item: builder.load(item, align=1),
)
_pointer_operator(
    operator.setitem,
    lambda p: types.void(p, types.int64, p.item),
    lambda builder, item, value: builder.store(value, item, align=1),
    types.Any,
)


class _WorkspaceType(types.Type):
    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"Workspace({', '.join(f'{k}: {v}' for k, v in fields.items())})")


class Workspace(int):
    """Named buffers and constants that a kernel takes as one cheap argument.

    Build it from keywords, as in `Workspace(count=4, llrs=rows(8, np.int8))`, and read each field
    as an attribute. Arrays must be C-contiguous, and are shared and not copied.

    In compiled code a 1-D array is a pointer to scalars, a 2-D array a pointer to vectors (one per
    row), an int or bool an int64, and a float a float32. Workspaces may nest. The fields are fixed,
    and their types select the kernel's specialisation. A field may be None: a helper that takes it
    as an argument, and tests `is None`, compiles only the branch that applies.
    """

    # It is an int, the address of its fields, because a kernel reads nothing else as quickly.
    def __new__(cls, **fields: np.ndarray | int | float | Workspace | None) -> Workspace:
        described = {name: _describe(name, value) for name, value in fields.items()}
        slots = np.array([slot for _, slot in described.values()], np.int64)
        self = super().__new__(cls, slots.ctypes.data)
        vars(self).update(
            fields,
            _fields=fields,
            _slots=slots,
            _numba_type_=_WorkspaceType({name: kind for name, (kind, _) in described.items()}),
        )
        return self

    def __repr__(self) -> str:
        fields = (f"{name}={_summary(value)}" for name, value in self._fields.items())
        return f"Workspace({', '.join(fields)})"

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the workspace has no field {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a workspace's fields are fixed")

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy must not inherit the addresses of the original's buffers.
        return _rebuild, (self._fields,)


def _rebuild(fields: dict[str, Any]) -> Workspace:
    return Workspace(**fields)


def _summary(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{list(value.shape)}"
    return "Workspace(...)" if isinstance(value, Workspace) else str(value)


def _describe(name: str, value: object) -> tuple[Any, int]:
    """A field's Numba type, and the eight bytes that stand for it."""
    if value is None:
        return types.none, 0
    if isinstance(value, Workspace):
        return value._numba_type_, int(value)
    if isinstance(value, int | np.integer):
        return types.int64, int(value)
    if isinstance(value, float | np.floating):
        return types.float32, int(np.float32(value).view(np.uint32))
    if isinstance(value, np.ndarray) and value.flags.c_contiguous and value.ndim in (1, 2):
        element = from_dtype(value.dtype)
        item = element if value.ndim == 1 else VectorType(element, value.shape[1])
        return PointerType(item), value.ctypes.data
    raise TypeError(f"{name} must be a number, a workspace or a contiguous 1-D or 2-D array")


@register_model(_WorkspaceType)
class _WorkspaceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _ir.I64.as_pointer())


@unbox(_WorkspaceType)
def _unbox_workspace(_kind: Any, workspace: Any, c: Any) -> Any:
    address = c.pyapi.long_as_voidptr(workspace)
    return NativeValue(c.builder.bitcast(address, _ir.I64.as_pointer()))


@typeof_impl.register(Workspace)
def _type_of_workspace(workspace: Workspace, _context: Any) -> Any:
    return workspace._numba_type_


@infer_getattr
class _WorkspaceFields(AttributeTemplate):
    key = _WorkspaceType

    def generic_resolve(self, kind: _WorkspaceType, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_WorkspaceType)
def _load_field(context: Any, builder: Any, kind: _WorkspaceType, slots: Any, name: str) -> Any:
    slot = builder.gep(slots, [_ir.I64(list(kind.fields).index(name))])
    field = context.get_value_type(kind.fields[name])
    value = builder.load(builder.bitcast(slot, field.as_pointer()))
    # Otherwise every store in a loop would force the field to be read again.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
