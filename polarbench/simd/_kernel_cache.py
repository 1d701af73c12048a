"""A disk cache that cannot serve a stale kernel. It needs Numba's private names, which may change
in any release: then kernels are compiled in every process."""

from __future__ import annotations

import contextlib
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite
import numba

from polarbench.io import cache
from polarbench.io.loaded_source import source_key
from polarbench.simd import _ir
from polarbench.simd._notes import going_on_without, say_compiling


@contextlib.contextmanager
def _optional() -> Iterator[None]:
    try:
        yield
    except Exception:
        going_on_without("its cache of kernels, and compiles them in every run")


class _KernelCache:
    """One file per kernel, signature, CPU and state of the source.

    Numba's own cache overlooks edits to helpers in other files, and numbers its files in a way
    that lets two processes swap each other's specialisations.
    """

    def __init__(self, function: Callable[..., Any], idle: Any) -> None:
        self._function, self._idle = function, idle

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks goes to its own cache that keeps nothing."""
        return getattr(self._idle, name)

    def _key(self, signature: Any) -> str | None:
        source = source_key(self._function, "polarbench.simd")
        if source is None or _ir.target() == _ir.UNKNOWN_TARGET:
            return None
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__
        settings = numba.config.OPT, numba.config.BOUNDSCHECK
        line = self._function.__code__.co_firstlineno
        return repr((source, line, signature, versions, settings, _ir.target()))

    @_optional()
    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        key = self._key(signature)
        stored = cache.read("kernels", key) if key else None
        if stored is None:
            say_compiling()
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(stored))

    @_optional()
    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core import serialize

        key = self._key(signature)
        if key and not result.library.has_dynamic_globals:
            cache.write("kernels", key, serialize.dumps(result._reduce()))


def attach(dispatcher: Any, function: Callable[..., Any]) -> None:
    if numba.config.DISABLE_JIT:  # the dispatcher is then the function itself
        return
    with _optional():
        idle = dispatcher._cache
        if not (hasattr(idle, "load_overload") and hasattr(idle, "save_overload")):
            raise AttributeError("Numba would never call this cache")
        dispatcher._cache = _KernelCache(function, idle)
