"""The costs that hold on any machine, against the published formulas and counts by hand."""

import numpy as np
import pytest

from polarbench import Decoder, WrappedCode, compare, make_code, make_decoder
from polarbench.results.counts import COSTS, Counts
from polarbench_ldpc import LdpcCode
from support import noisy_frames, slow


def costs(spec, code, llrs=None):
    decoder = make_decoder(spec, code)
    decoder.decode(np.ones(code.n) if llrs is None else llrs)
    return np.squeeze(np.broadcast_arrays(*map(decoder.frame_costs().get, COSTS)))


def polar(pattern):
    return make_code(
        "polar", crc=None, file=np.array([int(each) for each in pattern]), holds="unfrozen-mask"
    )


@pytest.mark.parametrize(("n", "k", "levels"), [(8, 3, 3), (1024, 512, 10)])
def test_sc(n, k, levels):
    """Sarkis et al. (2014) count 14 steps at (8, 3)."""
    found = costs("sc:llr-bits=6,sum-bits=6", make_code("polar:crc=none", n, k))
    assert found.tolist() == [n * levels, (2 * n - 1) * 6 + n - 1, 2 * n - 2]


def test_a_list():
    """Balatsoukas-Stimming et al., section IV-C, and equations 16 and 18 with P = N/2."""
    n, k, size = 1024, 512, 8
    code = make_code("polar:crc=crc16", n, k - 16)
    operations, memory, steps = costs("sc-list:L=8", code)
    assert operations == size * n * 10 + size * n + k * 2 * size * 4
    assert memory == 32 * (n + size * (n - 1)) + size * n + size * (n - 1) + size * 32
    assert steps == 2 * n + 2 * np.log2(n / (4 * n / 2)) + k


def test_pruned_trees():
    """From the left: rate-0, SPC, repetition and rate-1 nodes of 8 bits."""
    code = polar("00000000" "01111111" "00000001" "11111111")  # fmt: skip
    operations, _, steps = costs("fast-ssc", code)
    assert (operations, steps) == (2 * 16 + 3 * 8 + 7 + 7, 5 + 1 + 1)
    # Hashemi et al.: 1, min(L, 8) + 1, 2 and min(L - 1, 8) steps.
    assert costs("ssc-list:L=4", code)[2] == 6 + 1 + 5 + 2 + 3
    assert costs("ssc-list:L=32", code)[2] == 6 + 1 + 9 + 2 + 8


def test_an_adaptive_decoder_pays_for_the_stages_that_it_ran():
    code = make_code("polar:crc=crc8", 128, 64)
    _, llrs = noisy_frames(code, 100, 2.0)
    expected, is_open = np.zeros((3, 100), int), np.ones(100, bool)
    for spec in "fast-ssc", "ssc-list:L=2", "ssc-list:L=4":
        expected += costs(spec, code)[:, None] * is_open
        is_open &= ~make_decoder(spec, code).decode_checked(llrs)[1]
    expected[1] = costs("ssc-list:L=4", code)[1]
    assert len({*expected[0]}) == 3
    np.testing.assert_array_equal(
        costs("adaptive-ssc-list:L=4,growth=double", code, llrs), expected
    )


def test_belief_propagation():
    rows = [[1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 1, 1], [1, 0, 0, 1, 0, 0, 1]]
    code, spec = LdpcCode.from_matrix(np.array(rows)), "ldpc:iterations=5,early-stop=false"
    messages = 3 * (2 * 31 + 2) + 10
    assert costs(spec, code).tolist() == [5 * (4 * 10 + 2 * 3), 7 * 3 * 32 + messages, 5 * 2]
    assert costs(f"{spec},schedule=layered", code).tolist()[1:] == [7 * 32 + messages, 5 * 2 * 2]
    assert costs(f"{spec},rule=sum-product", code)[0] == 5 * (2 * 10 + 3 * (10 - 2 * 3))
    assert costs("ldpc:schedule=layered", make_code("802.3an"))[2] == 2 * 6


@pytest.mark.parametrize(
    ("name", "kept", "steps"), [slow("scan", 2 + 8, 3 + 2 + 2), slow("polar-bp", 4 + 2, 2 * 3)]
)
def test_an_iteration_on_the_pruned_tree(name, kept, steps):
    """Nodes of 8, 4 and 2 bits are mixed. Each of the last two has a rate-0 left child."""
    found = costs(f"{name}:iterations=3,early-stop=false", polar("00011111"))
    messages = (8 + 8) + (2 + 4) + (1 + 2)
    assert found.tolist() == [3 * 2 * messages, 32 * (8 + 3 * 8 + kept), 3 * steps]


def test_a_flip_pays_for_its_tries():
    code = make_code("polar:crc=crc8", 64, 24)
    decoder, (_, llrs) = make_decoder("sc-flip:flips=7,inner=sc", code), noisy_frames(code, 99, 1)
    decoder.decode(llrs)
    retries, (operations, memory, steps) = decoder.details()["retries"], costs("sc", code)
    passes, found = 1 + retries, decoder.frame_costs()
    assert {*retries} > {0, 1, 2, 7}
    assert (found["operations"] == passes * operations + (retries > 0) * 32 * 3).all()
    assert (found["time_steps"] == passes * steps).all()
    assert (found["memory_bits"] == memory + 7 * (32 + 6)).all()


def test_a_flip_splits_its_pruned_node():
    code = polar("00000000" "01111111" "00000001" "11111111")  # fmt: skip
    decoder = make_decoder("fast-ssc", code)
    decoder.decode_flipped(np.ones((3, 32), np.float32), np.array([[-1], [23], [26]]), False)
    operations, _, steps = costs("fast-ssc", code)
    assert (decoder.frame_costs()["operations"] - operations).tolist() == [0, 0, 2 * 7]
    assert (decoder.frame_costs()["time_steps"] - steps).tolist() == [0, 0, 2 * 3]


@pytest.mark.slow
def test_an_ensembles_members_work_side_by_side():
    code = make_code("polar:crc=none,generators=27", 128, 60)
    assert (
        costs("aed:size=4", code) == costs("fast-ssc", code) * [4, 4, 1] + [4 * 128, 0, 2]
    ).all()


def test_blocks_take_turns_in_one_memory():
    inner = make_code("polar:crc=none", 64, 32)
    assert (costs("sc", WrappedCode(inner, blocks=3)) == costs("sc", inner) * [3, 1, 3]).all()


def test_decoders_of_any_code():
    code = make_code("bch", 15, 7)
    assert costs("ml", code).tolist() == [15 * 2**7, 15 * 32 + 7 * 15, 2]
    assert costs("orbgrand", code).tolist() == [15 * 4 + 1, 15 * (32 + 4 + 8), 2]
    assert costs("osd:order=2", code).tolist() == [15 * 4 + 49 + 10, 15 * (32 + 4 + 7), 12]


def test_a_plugin_that_passes_on_details_does_not_claim_their_cost():
    class Twice(Decoder):
        name, family, thread_safe = "twice", "polar", True

        def __init__(self, code):
            super().__init__(code)
            self.inner = make_decoder("fast-ssc", code)
            self.details = self.inner.details

        def decode_batch(self, llrs):
            return self.inner.decode(llrs) & self.inner.decode(llrs)

    points = compare([Twice, "sc"], 2, n=64, k=16, max_frames=20, estimate="never").points
    assert [point.statistics.get("operations") for point in points] == [None, 64 * 6]


def test_a_cost_that_some_frames_lack_is_unknown():
    old, new = (
        Counts(5, details={"iterations": 5}),
        Counts(2, details={"operations": 8, "flips": 1}),
    )
    assert (Counts() + new).details == new.details
    assert (old + new).details == (new + old + new).details | {"flips": 1}
    assert (old + new).details == {"iterations": 5, "flips": 1}
