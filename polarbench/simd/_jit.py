"""Decorators for compiled code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import overload, register_jitable

from polarbench.simd import _kernel_cache
from polarbench.simd._helper_compiler import HelperCompiler, KernelCompiler
from polarbench.simd._notes import going_on_without
from polarbench.simd._types import Lowering, operation

_HELPER_OPTIONS = {
    "forceinline": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": HelperCompiler,
}


def _has_option(name: str) -> bool:
    try:
        from numba.core.registry import cpu_target

        return hasattr(cpu_target.options, name)
    except (ImportError, AttributeError):
        return False


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        pipeline_class=KernelCompiler,
        **options,
    )(function)
    _kernel_cache.attach(dispatcher, function)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Use it as a decorator. The function takes arrays, numbers and workspaces, and is compiled by
    Numba on its first call with each set of types. Division by zero follows NumPy, and raises
    nothing.

    It is compiled anew when this layer changes, or its own source as `cached_array` defines that:
    an edit to a helper in another package is not seen. If a new Numba lacks the private names that
    the cache needs, kernels compile in every run, with a note.
    """
    return _compiled(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that creates and returns no array. It counts no references, so calls cost less."""
    if _has_option("_nrt"):
        return _compiled(function, _nrt=False)
    going_on_without("lean kernels, and some decoders are slower")
    return _compiled(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it, specialised by its arguments' types.

    Use it as a decorator. The helper may take and return vectors and pointers.
    """
    return register_jitable(**_HELPER_OPTIONS)(function)


def inline_by_type(choose: Callable[..., Any]) -> Any:
    """A helper that `choose` picks from its arguments' types. The others are never compiled."""
    overload(choose, jit_options=_HELPER_OPTIONS, strict=False)(choose)
    return choose


@operation
def keep_rolled() -> Lowering:
    """Call it in a loop of few passes, to spare it the branches and the size of unrolled code.

    A loop whose count is a constant is still unrolled.
    """

    def emit(builder: Any) -> None:
        # LLVM adds no branch around a convergent call, which this empty one claims to be.
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))

    return types.void(), emit


def specialise(compiled: Any, *examples: Any) -> Callable[..., Any]:
    """Compile a kernel now for arguments like `examples`, and return its bare entry point.

    `compiled` is a `kernel` or a `lean_kernel`. Calls of the result skip Numba's dispatch and with
    it every type check: pass exactly these types.
    """
    return compiled.compile(tuple(numba.typeof(example) for example in examples))
