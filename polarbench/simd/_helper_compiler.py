"""Compiles a helper no further than LLVM IR.

Numba would optimise each helper and make machine code of it, and again inside each of its callers,
though only a kernel's machine code ever runs. This needs Numba's private names, which may change in
any release: then helpers are compiled as usual.
"""

from __future__ import annotations

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler

from polarbench.simd._notes import going_on_without


def _or_as_usual(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def guarded(library: Any, *arguments: Any) -> Any:
        try:
            return method(library, *arguments)
        except AttributeError:
            going_on_without("its quick way to compile")
            return getattr(super(_HelperLibrary, library), method.__name__)(*arguments)

    return guarded


class _HelperLibrary(getattr(codegen, "JITCodeLibrary", object)):  # type: ignore[misc]
    def _run_passes(self, module: Any, *names: str) -> None:
        passes = llvm.create_new_module_pass_manager()
        for name in names:
            getattr(passes, f"add_{name}_pass")()
        passes.run(module, self._codegen._pass_builder())

    @_or_as_usual
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._run_passes(module, "sroa", "simplify_cfg")

    @_or_as_usual
    def _optimize_final_module(self) -> None:
        """Just enough that its callers have little to read."""
        tidying = "sroa", "instruction_combine", "simplify_cfg", "global_dead_code_eliminate"
        self._run_passes(self._final_module, "always_inliner", *tidying)

    @_or_as_usual
    def _finalize_final_module(self) -> None:
        """Numba looks up the address of a function's environment, so only that is emitted."""
        self._finalize_dynamic_globals()
        environments = (v for v in self._final_module.global_variables if "NumbaEnv" in v.name)
        parts = self._codegen._create_empty_module(self.name), *environments
        self._codegen._add_module(llvm.parse_assembly("\n".join(map(str, parts))))
        self._finalized = True


@contextlib.contextmanager
def _no_collections() -> Iterator[None]:
    """Numba makes so many lasting objects that looking through them slows it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class KernelCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        with _no_collections():
            return super().compile_extra(func)


class HelperCompiler(KernelCompiler):
    def compile_extra(self, func: Any) -> Any:
        try:
            self.state.library = _HelperLibrary(self.state.targetctx.codegen(), func.__qualname__)
        except (AttributeError, TypeError):
            going_on_without("its quick way to compile")
        return super().compile_extra(func)
