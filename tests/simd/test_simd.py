import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polarbench import simd
from polarbench.io import cache
from support import write

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 10**6).map(np.random.default_rng)


def as_rows(*vectors):
    array = simd.rows(len(vectors), vectors[0].dtype, len(vectors[0]))
    array[:] = vectors
    return array


@simd.kernel
def _permute_and_add(work):
    work.values[1] = simd.add_saturated(work.values[0], work.values[1])
    work.values[0] = simd.permute(work.values[0], work.sources[0])


@pytest.mark.parametrize(
    ("dtype", "lanes", "index_type"),
    [
        *[("i1", lanes, "u1") for lanes in (8, 32, 64, 256)],
        *[("i1", lanes, "u2") for lanes in (8, 32, 512, 1024)],
        *[("i2", lanes, "u2") for lanes in (16, 32, 64, 128)],
        ("f4", 32, "u2"),
        *[("f4", lanes, "u1") for lanes in (8, 16, 64)],
    ],
)
@given(seeds)
def test_permutation_and_saturation(dtype, lanes, index_type, rng):
    top = 32767 if dtype == "i2" else 127
    a, b = rng.integers(-top, top + 1, (2, lanes))
    sources = rng.integers(0, lanes, lanes, index_type)
    work = simd.Workspace(
        values=as_rows(a.astype(dtype), b.astype(dtype)), sources=as_rows(sources)
    )
    _permute_and_add(work)
    np.testing.assert_array_equal(
        work.values, [a[sources], a + b if dtype == "f4" else np.clip(a + b, -top, top)]
    )


@simd.kernel
def _look_up(work):
    work.indices[0] = simd.look_up(work.table[0], work.indices[0])


@given(seeds, st.sampled_from([(16, 32), (64, 64)]))
def test_looking_up_bytes(rng, shape):
    table, indices = (rng.integers(-128, 128, size, np.int8) for size in shape)
    work = simd.Workspace(table=as_rows(table), indices=as_rows(indices))
    _look_up(work)
    places = (np.arange(len(indices)) // 16 * 16 + indices % 16) % len(table)
    np.testing.assert_array_equal(work.indices[0], np.where(indices < 0, 0, table[places]))


@simd.kernel
def _select(work):
    work.keys[0] = simd.smaller_half(work.keys[0], work.keys[1], work.groups)


@given(seeds, st.sampled_from([(32, 1), (32, 4), (32, 32), (128, 1)]))
def test_the_smaller_half_of_each_group(rng, shape):
    lanes, groups = shape
    keys = rng.integers(-99, 99, (2, lanes), np.int32)
    work = simd.Workspace(keys=as_rows(*keys), groups=groups)
    _select(work)
    expected = np.sort(keys.reshape(-1, groups), axis=0)[: lanes // groups]
    np.testing.assert_array_equal(np.sort(work.keys[0].reshape(-1, groups), axis=0), expected)


@simd.kernel
def _log_and_exp(work):
    work.x[0], work.x[1] = simd.log(work.x[0]), simd.exp(work.x[1])


def test_log_and_exp():
    x, y = np.geomspace(1e-37, 1e37, 64, dtype="f4"), np.linspace(-87, 87, 64, dtype="f4")
    work = simd.Workspace(x=as_rows(x, y))
    _log_and_exp(work)
    np.testing.assert_allclose(
        work.x, [np.log(x.astype(float)), np.exp(y.astype(float))], rtol=1e-6
    )


@pytest.mark.slow
def test_an_edit_to_a_helper_in_another_file_reaches_the_cached_kernel(tmp_path):
    (tmp_path / "pkg").mkdir()
    write(
        "pkg/__init__.py",
        "from polarbench import simd\nfrom pkg.helper import h\n@simd.kernel\ndef k(): return h()",
    )
    environment = os.environ | {"POLARBENCH_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"}
    for value, hits in (1, 0), (1, 1), (2, 0):
        write(
            "pkg/helper.py", f"from polarbench import simd\n@simd.inline\ndef h(): return {value}"
        )
        command = [
            sys.executable,
            "-c",
            "from pkg import k; print(k(), k.stats.cache_hits.total())",
        ]
        assert subprocess.check_output(command, env=environment).split() == [
            b"%d" % value,
            b"%d" % hits,
        ]


def test_a_damaged_cache_entry_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("POLARBENCH_CACHE_DIR", str(tmp_path))
    cache.write("arrays", "key", b"content")
    assert cache.read("arrays", "key") == b"content"
    (entry,) = (tmp_path / "arrays").iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cache.read("arrays", "key") is None


def test_a_workspace_shows_its_fields_and_not_its_address():
    work = simd.Workspace(count=4, scale=0.5, llrs=simd.rows(8, np.int8), inner=simd.Workspace(n=1))
    assert repr(work) == "Workspace(count=4, scale=0.5, llrs=int8[8, 32], inner=Workspace(...))"
