import itertools
import subprocess
import sys

import numpy as np
import pytest

from polarbench import make_code, make_decoder
from polarbench_polar.ensemble.automorphisms import generating_maps
from references import polar_baselines as reference
from references.polar import generator
from support import ROOT, noisy_frames, refused

pytestmark = pytest.mark.slow
PUBLISHED = "polar:crc=none,generators=27"


def keeps(frozen, permutation):
    transform = generator(len(frozen))
    return not (transform[~frozen][:, permutation] @ transform % 2)[:, frozen].any()


def test_generators_give_the_published_code():
    heavy = {i for i in range(128) if i.bit_count() >= 4}
    assert {*np.flatnonzero(~make_code(PUBLISHED, 128, 60).frozen)} == heavy - {15, 23, 39, 71}


@pytest.mark.parametrize(
    ("generators", "n", "k", "blocks"), [("27", 128, 60, (3, 4)), ("57+31", 256, 128, (3, 5))]
)
def test_the_group_has_the_published_blocks(generators, n, k, blocks):
    """Geiselhart et al. (2021), table I."""
    frozen = make_code("polar:crc=none", n, k, generators=generators).frozen
    block = np.repeat([0, 1], blocks)
    pairs = itertools.permutations(range(len(block)), 2)
    assert generating_maps(frozen) == [(i, j) for i, j in pairs if block[i] >= block[j]]


def test_a_map_is_found_just_if_it_keeps_the_code():
    rng, positions = np.random.default_rng(0), np.arange(16)
    for frozen in rng.random((200, 16)) < 0.9 - 0.22 * np.bitwise_count(positions):
        pairs = itertools.permutations(range(4), 2)
        kept = [(i, j) for i, j in pairs if keeps(frozen, positions ^ (~positions >> j & 1) << i)]
        assert generating_maps(frozen) == kept


@pytest.mark.parametrize(
    ("n", "k", "crc"), [(256, 128, "none"), (64, 29, "0x3/3"), (512, 256, "crc11")]
)
def test_the_search_finds_generators_that_rebuild_the_code(n, k, crc):
    code = make_code("polar:construction=symmetric", n, k, crc=crc)
    assert (make_code(code.spec, n, k).frozen == code.frozen).all()
    assert code.spec.endswith("generators=31+57") == (n == 256)
    permutations = make_decoder("aed:size=12", code).permutations
    assert len(np.unique(permutations, axis=0)) == 12
    assert all(keeps(code.frozen, each) for each in permutations)


@pytest.mark.parametrize(
    ("code", "k", "inner", "paths"),
    [
        ("polar:crc=none,generators=7", 16, "fast-ssc", 1),
        ("polar:crc=0x3/3,generators=7,systematic=false", 13, "sc", 1),
        ("polar:crc=0x3/3,generators=7", 13, "ssc-list:L=3", 3),
        ("polar:crc=none,generators=7", 16, "ssc-list:L=2", 2),
    ],
)
def test_it_equals_the_reference(code, k, inner, paths):
    code = make_code(code, 32, k)
    decoder, (_, llrs) = make_decoder("aed:size=3", code, inner=inner), noisy_frames(code, 30, 0.5)

    def members(own):
        return reference.flipped_list(code, own, paths)[0]

    expected = [reference.ensemble(code, each, decoder.permutations, members) for each in llrs]
    np.testing.assert_array_equal(decoder.decode(llrs), [payload for payload, _ in expected])
    if code.crc:
        assert decoder.details()["valid"].tolist() == [valid for _, valid in expected]


@pytest.mark.parametrize("fit", ["shorten", "puncture"])
def test_it_serves_any_length(fit):
    code = make_code("polar:crc=crc6,systematic=false", 48, 18, fit=fit)
    decoder, (_, llrs) = (
        make_decoder("aed:size=3,inner=polar-bp,iterations=4", code),
        noisy_frames(code, 20, 1),
    )
    bare = make_code("polar:systematic=false", crc=None, file=code.frozen, holds="frozen-mask")

    def members(own):
        return [
            bare.encode(reference.iterative(bare, own, False, reference.Floats(0.9375), 4, True)[0])
        ]

    expected = [
        reference.ensemble(code, x, decoder.permutations, members)[0] for x in code.root_llrs(llrs)
    ]
    np.testing.assert_array_equal(decoder.decode(llrs), expected)


def test_bp_tells_apart_what_sc_cannot():
    code = make_code("nr-polar", 256, 117)
    for inner in "fast-ssc", "ssc-list:L=2":
        with refused("decodes alike under all.*construction=symmetric"):
            make_decoder("aed", code, inner=inner)
    assert len(make_decoder("aed:inner=polar-bp", code).inner.permutations) == 8


def test_all_the_classes_of_sc_are_found_and_no_more():
    """A block of three bits has 7·3 cosets of its triangular maps, and this code has one such."""
    code = make_code("polar:crc=none,generators=127+189+215+236+242+398+403+432+456+897", 1024, 512)
    assert [(i, j) for i, j in generating_maps(code.frozen) if 1 < j > i] == [
        (7, 8),
        (7, 9),
        (8, 9),
    ]
    with refused("only 21 of this code's affine automorphisms apart: give size=21"):
        make_decoder("aed:size=22", code)


def test_a_long_batch_is_taken_in_parts():
    code = make_code(PUBLISHED, 128, 60)
    decoder, (_, llrs) = make_decoder("aed:size=32", code), noisy_frames(code, 75, 0.0)
    np.testing.assert_array_equal([decoder.decode(each) for each in llrs], decoder.decode(llrs))
    assert all(len(each) == 75 for each in decoder.frame_costs().values())


@pytest.mark.parametrize(
    ("options", "n", "k", "reason"),
    [
        ("generators=27", 128, 64, "60 unfrozen inputs.*give k=60"),
        ("construction=symmetric", 8, 5, "nearest symmetric code.*give k=4"),
        ("generators=128", 128, 60, "below n=128"),
        ("generators=27", 100, 60, "give n=128"),
        ("generators=27,construction=ga", 128, 60, "leave out"),
        ("generators=-1", 128, 60, "joined by"),
        ("generators=3+", 128, 60, "joined by"),
        ("construction=symmetric", 8192, 60, "needs its generators"),
    ],
)
def test_bad_generators(options, n, k, reason):
    with refused(reason):
        make_code(f"polar:crc=none,{options}", n, k)


def test_the_benchmark_gets_the_plain_versions_answers():
    command = [sys.executable, "-m", "benchmarks.baselines", "--share", "0.005"]
    table = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    in_floats = [row for row in table.splitlines()[2:] if "precision" not in row]
    assert [row.split("|")[-2].strip() for row in in_floats] == ["0"] * 6
