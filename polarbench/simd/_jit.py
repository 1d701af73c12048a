"""Decorators for compiled code, with a disk cache that cannot serve a stale kernel."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.extending import register_jitable

from polarbench import cache
from polarbench.simd import _ir


class _KernelCache(NullCache):
    """One file per kernel, signature, CPU and state of the source.

    Numba's own cache overlooks edits to helpers in other files, and numbers its files in a way
    that lets two processes swap each other's specialisations.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _key(self, signature: Any) -> str | None:
        source = cache.source_key(self._function, "polarbench.simd")
        if source is None:
            return None
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__
        settings = numba.config.OPT, numba.config.BOUNDSCHECK
        line = self._function.__code__.co_firstlineno
        return repr((source, line, signature, versions, settings, _ir.target()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        key = self._key(signature)
        stored = cache.read("kernels", key) if key else None
        if stored is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        key = self._key(signature)
        if key and not result.library.has_dynamic_globals:
            cache.write("kernels", key, serialize.dumps(result._reduce()))


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    dispatcher._cache = _KernelCache(function)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _compiled(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that creates and returns no array. It counts no references, so calls cost less."""
    return _compiled(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it, specialised by its arguments' types."""
    options = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return register_jitable(**options)(function)


def specialise(compiled: Any, *examples: Any) -> Callable[..., Any]:
    """Compile a kernel now for arguments like `examples`, and return its bare entry point.

    Calls skip Numba's dispatch and with it every type check: pass exactly these types.
    """
    return compiled.compile(tuple(numba.typeof(example) for example in examples))
