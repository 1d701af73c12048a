"""Eight bits saturate. That must cause no floor, and must not undo a decoded frame."""

import numpy as np
import pytest

import polarbench
from polarbench_ldpc import LdpcCode
from support import ROOT, noisy_frames

pytestmark = pytest.mark.slow


def wrong_frames(spec, code, payloads, llrs):
    decoded = polarbench.make_decoder(f"ldpc:precision=i8,{spec}", code).decode(llrs)
    return int((decoded != payloads).any(axis=-1).sum())


@pytest.mark.parametrize(
    ("name", "schedule", "size"),
    [("collapse", "layered", (25344, 8424)), ("floor", "flooding", (2800, 552))],
)
def test_reported_frames_decode(name, schedule, size):
    folder = ROOT.parent / "shared" / "inputs"
    if not folder.exists():
        pytest.skip("../shared/inputs is absent")
    frames = (np.load(folder / f"i8_{name}_{part}.npy") for part in ("payload", "llr"))
    code = polarbench.make_code("nr-ldpc", *size)
    assert wrong_frames(f"schedule={schedule}", code, *frames) == 0


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("rule", ["scaled", "offset"])
def test_5g_has_no_floor_at_its_lowest_rate(schedule, rule):
    code = polarbench.make_code("nr-ldpc", 2800, 552)
    frames = noisy_frames(code, 10_000, 2.4)
    assert wrong_frames(f"schedule={schedule},rule={rule}", code, *frames) == 0


@pytest.mark.parametrize("rule", ["scale=0.5", "scale=0.6", "scale=1", "rule=offset"])
@pytest.mark.parametrize("size", [(6336, 2096), (4800, 960), (4224, 2096)])
def test_a_decoded_frame_stays_decoded(rule, size):
    code = polarbench.make_code(f"nr-ldpc:bg={1 if size[1] > 1000 else 2}", *size)
    spec = f"schedule=layered,early-stop=false,iterations=100,{rule}"
    assert wrong_frames(spec, code, *noisy_frames(code, 100, 3.5)) == 0


def repeat_accumulate(n, k, degrees):
    rng, m = np.random.default_rng(0), n - k
    matrix = np.hstack([np.zeros((m, k)), np.eye(m) + np.eye(m, k=-1)]).astype(np.uint8)
    for bit in range(k):
        matrix[rng.choice(m, degrees[bit % len(degrees)], replace=False), bit] = 1
    return LdpcCode.from_matrix(matrix)


@pytest.mark.parametrize("spec", ["rule=offset,offset=0.4", "scale=0.8,schedule=layered"])
def test_chains_of_two_checks_bring_no_floor_either(spec):
    code = repeat_accumulate(1500, 300, [3, 3, 8, 30])
    payloads, llrs = noisy_frames(code, 1000, 3.5)
    exact, rough = (
        (polarbench.make_decoder(f"ldpc:precision={each},{spec}", code).decode(llrs) != payloads)
        for each in ("f32", "i8")
    )
    assert rough.any(axis=1).sum() <= 1.5 * exact.any(axis=1).sum() + 2
    assert rough.sum(axis=1).max() < 10


@pytest.mark.parametrize("precision", ["i16", "i8"])
@pytest.mark.parametrize("rule", ["scale=0.5", "rule=offset"])
@pytest.mark.parametrize("name", ["802.3an", "nr-ldpc", "chains"])
def test_erasures_are_filled_as_in_floating_point(name, rule, precision):
    size, erased = ((None, None), 0.09) if name == "802.3an" else ((2000, 500), 0.6)
    is_built_in = name != "chains"
    code = polarbench.make_code(name, *size) if is_built_in else repeat_accumulate(*size, [3, 12])
    rng = np.random.default_rng(0)
    payloads = rng.integers(0, 2, (200, code.k), np.uint8)
    llrs = polarbench.make_channel("bec").transmit(code.encode(payloads), erased, 0.5, rng)
    exact, fixed = (
        polarbench.make_decoder(f"ldpc:precision={each},{rule}", code).decode(llrs)
        for each in ("f32", precision)
    )
    assert (exact != payloads).any(axis=1).mean() < 0.5
    np.testing.assert_array_equal(fixed, exact)
