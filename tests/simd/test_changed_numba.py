"""A Numba whose private names have changed costs time, and no result."""

import sys

import numba
import pytest
from numba.core import registry, serialize
from numba.core.compiler import CompileResult

from polarbench import simd
from polarbench.simd import _helper_compiler, _ir, _jit, _kernel_cache, _notes


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("POLARBENCH_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_kernel_cache, "source_key", lambda *_: "unchanged")
    _notes.going_on_without.cache_clear()


def hits():
    compiled = simd.kernel(double)
    assert compiled(21) == 42
    return compiled.stats.cache_hits.total()


def test_todays_numba_is_as_expected():
    assert [hits(), hits()] == [0, 1]
    assert simd.lean_kernel(double).targetoptions["_nrt"] is False


@pytest.mark.parametrize(
    ("owner", "name", "is_stored"),
    [
        (CompileResult, "_rebuild", True),
        (CompileResult, "_reduce", False),
        (serialize, "dumps", False),
    ],
)
def test_a_name_behind_the_cache_has_gone(owner, name, is_stored, monkeypatch):
    if is_stored:
        hits()
    monkeypatch.delattr(owner, name)
    with pytest.warns(UserWarning, match="goes on without its cache") as notes:
        assert [hits(), hits()] == [0, 0]
    assert len(notes) == 1


def test_a_dispatcher_keeps_its_cache_elsewhere(monkeypatch):
    def njit(**_):
        return lambda function: function

    monkeypatch.setattr(numba, "njit", njit)
    with pytest.warns(UserWarning, match="goes on without its cache"):
        assert simd.kernel(lambda: 1)() == 1


def test_the_option_for_lean_kernels_has_gone(monkeypatch):
    monkeypatch.setattr(registry, "cpu_target", type("Target", (), {"options": object}))
    with pytest.warns(UserWarning, match="without lean kernels"):
        assert "_nrt" not in _jit.lean_kernel(double).targetoptions


def test_nothing_is_cached_for_an_unknown_cpu(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "numba.core.registry", None)
        with pytest.warns(UserWarning, match="this CPU's own instructions"):
            unknown = _ir.target.__wrapped__()
    monkeypatch.setattr(_ir, "target", lambda: unknown)
    assert not _ir.has_feature("sse2")
    assert [hits(), hits()] == [0, 0]


def _with_helpers():
    @simd.inline
    def checked(x):
        if x < 0:
            raise ValueError("negative")
        print("got", x)
        return x

    @simd.inline
    def twice(x):
        return 2 * checked(x)

    return numba.njit(lambda x: twice(x) + 1)


def test_a_helper_may_print_and_raise(capsys):
    compiled = _with_helpers()
    assert (compiled(20), capsys.readouterr().out) == (41, "got 20\n")
    with pytest.raises(ValueError, match="negative"):
        compiled(-1)


def test_a_name_behind_quick_compiling_has_gone(monkeypatch):
    monkeypatch.setattr(_helper_compiler, "llvm", object())
    with pytest.warns(UserWarning, match="without its quick way to compile") as notes:
        assert _with_helpers()(20) == 41
    assert len(notes) == 1
