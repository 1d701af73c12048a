from pathlib import Path

import numpy as np
import pytest

from polarbench import compare, make_code
from polarbench_polar.construction import tal_vardy
from support import SMALL, refused, shared, write


def frozen(spec, n=None, k=None):
    return np.flatnonzero(make_code(spec, n, k).frozen).tolist()


@pytest.mark.parametrize("construction", ["tal-vardy", "ga", "bhattacharyya", "pw"])
def test_the_textbook_code(construction):
    assert frozen(f"polar:crc=none,construction={construction}", 8, 4) == [0, 1, 2, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "k"),
    [
        ("N1024_awgn_s0.500", 860),
        ("N2048_awgn_s0.487", 1755),
        ("N2048_awgn_s0.516", 1755),
        ("N32768_awgn_s0.444", 29492),
    ],
)
def test_tal_vardy_nearly_coincides_with_published_orders(name, k):
    n, _, sigma, *order = shared(f"polar/{name}.pc").read_text().split()
    design = -10 * np.log10(2 * k / int(n) * float(sigma) ** 2)
    code = make_code(f"polar:crc=none,design-snr={design}", int(n), k)
    assert code.frozen[np.array(order[:k], int)].sum() <= 1 + k // 2000


@pytest.mark.parametrize(("n", "punctures"), [(16, False), (11, False), (11, True), (13, True)])
def test_tal_vardy_bounds_match_a_genie_aided_simulation(n, punctures):
    sigma, frames = 0.9, 100_000
    llrs = np.full((frames, 1, 16), 0.0 if punctures else 1e4)
    sent = np.random.default_rng(0).normal(2 / sigma**2, 2 / sigma, (frames, n))
    llrs[:, 0, np.s_[16 - n :] if punctures else np.s_[:n]] = sent
    while llrs.shape[2] > 1:
        a, b = np.split(llrs, 2, axis=2)
        children = np.logaddexp(0, a + b) - np.logaddexp(a, b), a + b
        llrs = np.stack(children, axis=2).reshape(frames, -1, a.shape[2])
    measured = (1 - np.sign(llrs[:, :, 0].round(12))).mean(axis=0) / 2
    np.testing.assert_allclose(tal_vardy.error_bounds(n, punctures, sigma), measured, atol=0.005)


def test_the_design_point_is_stated_and_tracks_on_request():
    assert "design-snr=4.05" in make_code("polar").spec
    results = compare("fast-ssc@polar:design-snr=track", [-3, 8], max_frames=10, **SMALL)
    low, high = (results.structure(point)["frozen_indices"].tolist() for point in results.points)
    assert low == frozen("polar:design-snr=-3", 128, 64) != high


@pytest.mark.parametrize(
    "name", ["5G_N1024", "N1024_awgn_s0.500", "N2048_awgn_s0.487", "N32768_awgn_s0.444"]
)
def test_an_order_serves_shorter_codes(name):
    path = shared(f"polar/{name}.pc")
    order = [index for index in map(int, path.read_text().split()[3:]) if index < 256]
    assert frozen(f"polar:crc=none,file={path}", 256, 100) == sorted(order[100:])


ORDER = np.array([15, 14, 13, 11, 7, 12, 10, 9, 6, 5, 3, 8, 4, 2, 1, 0])
FROZEN = np.sort(ORDER[6:])
MASK = np.isin(np.arange(16), FROZEN).astype(int)


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy"])
@pytest.mark.parametrize(
    ("values", "options"),
    [
        *((each, "") for each in (ORDER, ORDER[::-1], ORDER + 1, FROZEN, MASK, 1 - MASK)),
        (ORDER[:6] + 1, ""),
        (ORDER[:6], ",base=0"),
        (FROZEN + 1, ",base=1"),
    ],
)
def test_each_kind_of_file_gives_the_same_code(values, options, suffix):
    if suffix == "npy":
        np.save("code.npy", values)
    else:
        np.savetxt(f"code.{suffix}", values[None] if suffix == "csv" else values, delimiter=",")
    assert frozen(f"polar:crc=none,file=code.{suffix}{options}", 16, 6) == FROZEN.tolist()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (FROZEN + 1, "base=0 or base=1"),
        (FROZEN[:6], "holds=frozen or holds=unfrozen"),
        (FROZEN[:9], "7 of 16 positions unfrozen"),
        ([1, 0, 0, 1] * 4, "holds=frozen-mask or"),
        ([0, 15, 1, 14, 2, 13, 3, 12, 4, 11, 5, 10, 6, 9, 7, 8], "holds=best-first or"),
        ([0, 1, 2, 2], "line 4: the index 2 comes twice"),
        ([0, 1, 99], "line 3: the index 99"),
        ([0, 1.5], "line 2: 1.5 is not a whole"),
        ([7, 6, 5, 3, 4, 2, 1, 0], "orders 8 positions"),
    ],
)
def test_ambiguous_files_are_refused_with_the_remedy(values, message):
    write("code.txt", "\n".join(map(str, values)))
    with refused(message):
        make_code("polar:crc=none,file=code.txt", 16, 6)


def test_a_mask_sets_the_size():
    np.save("mask.npy", MASK.astype(bool))
    code = make_code("polar:crc=0x3/2,file=mask.npy")
    assert (code.n, code.k) == (16, 4)


def test_a_bit_reversed_set_is_noticed():
    natural = frozen("polar:crc=none", 256, 128)
    write("set.txt", " ".join(str(int(f"{index:08b}"[::-1], 2)) for index in natural))
    with refused("indexing=bit-reversed"):
        make_code("polar:crc=none,file=set.txt", 256, 128)
    assert frozen("polar:crc=none,file=set.txt,indexing=bit-reversed", 256, 128) == natural


@pytest.mark.parametrize(
    ("n", "k", "fit"), [(256, 96, ""), (200, 100, ""), (200, 30, ",fit=puncture")]
)
def test_an_exported_code_reads_back(n, k, fit):
    code = make_code("polar", n, k)
    Path("set.txt").write_text(code.export())
    assert frozen(f"polar:file=set.txt{fit}", n, k) == np.flatnonzero(code.frozen).tolist()


@pytest.mark.parametrize("count", [1, 15, 16, 300])
def test_the_construction_sorts_ties_in_one_way_for_ever(count):
    """Its rounding, and so now and then a frozen bit, depends on their order."""
    work = tal_vardy._workspace(count)
    work.outputs[::2], work.outputs[1::2] = 1, np.arange(count) * 7 % 5 / 8
    tal_vardy._degrade(work, count, count)
    order = work.order[:count]
    assert (np.diff(work.ratios[order]) >= 0).all()
    assert int(order @ np.arange(count) ** 2) == {1: 0, 15: 8300, 16: 9595, 300: 1325692820}[count]
