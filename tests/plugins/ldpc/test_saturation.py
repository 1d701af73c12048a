"""Eight bits saturate. That must cause no floor, and must not undo a decoded frame."""

import numpy as np
import pytest

import polarbench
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
