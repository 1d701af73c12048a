import re

import numpy as np
import pytest

import polarbench
import toys
from polarbench import FixedPoint, Option
from support import refused, write


class Coarse(polarbench.Decoder):
    """A plugin that is bit-true, and counts its work."""

    name, family, thread_safe = "coarse", "repeat", True
    options = (Option.integer("copies", 4, "those that it heeds", 1, 4), *FixedPoint.options)

    def __init__(self, code, copies, **widths):
        super().__init__(code)
        self.copies, self.widths = copies, FixedPoint.of(self, **widths)

    def decode_batch(self, llrs):
        llrs = self.widths.quantise(llrs) if self.widths else llrs
        return (llrs.reshape(len(llrs), 4, -1)[:, : self.copies].sum(axis=1) < 0).astype(np.uint8)

    def frame_costs(self):
        return {"operations": 4 * (self.copies - 1)}


SUITE = """
    n = 16
    k = 4
    snr = "2:12"
    target-fer = 3e-2
    fer-floor = 1e-2
    max-frames = 8000
    errors = 8000
    estimate = "never"
    entries = [
        {{ spec = "coarse{0}" }},
        {{ spec = "coarse:copies=3", label = "Three, $x$", sweep = {{ llr-bits = [2, 3, 6] }} }},
    ]
"""


def study(baseline):
    suite = write("suite.toml", SUITE.format(baseline))
    results = polarbench.run_suite(suite, plugins=[Coarse, *toys.TOYS], workers=1)
    return results, [each["ebn0_db"] for each in results.to_dict()["required"]]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_study_of_widths_draws_the_loss_against_floating_point():
    results, (exact, *needed) = study(":copies=3")
    (axes,) = (figure := polarbench.plot(results)).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("llr-bits", "Loss at FER 0.03 (dB)")
    line = next(line for line in axes.lines if len(line.get_xdata()) == 3)
    np.testing.assert_allclose(line.get_xydata().T, [[2, 3, 6], np.subtract(needed, exact)])
    assert needed[0] - exact > 0.3 > abs(needed[2] - exact)
    assert legend(figure) == ["Three, $x$, against coarse:copies=3"]


def test_another_decoder_is_no_baseline_and_a_cost_is_an_axis():
    results, needed = study("")
    assert polarbench.plot(results).axes[0].get_ylabel() == "FER"
    widths, operations = polarbench.plot(results, kind="llr_bits,Operations").axes
    assert widths.get_ylabel() == operations.get_xlabel() == "Eb/N0 for FER 0.03 (dB)"
    points = [line.get_xydata()[0] for line in operations.lines]
    np.testing.assert_allclose(points, np.column_stack([needed, [12, 8, 8, 8]]))
    assert re.search(r"cost of a frame on any machine(.|\n)*all +12 +- +-\n", str(results))
    with refused("no curve has memory_bits"):
        polarbench.plot(results, kind="memory-bits")
    with refused("Choose from: .*harq, operations, llr-bits"):
        polarbench.plot(results, kind="area")


def test_a_cost_has_the_interval_of_its_level():
    results, _ = study("")
    (axes,) = polarbench.plot(results, kind="operations").axes
    bars = [each.get_segments()[0][:, 0] for each in axes.collections]
    required = results.to_dict()["required"]
    np.testing.assert_allclose(bars, [[each["ebn0_low"], each["ebn0_high"]] for each in required])
    assert not polarbench.plot(results, kind="operations", intervals=False).axes[0].collections


def test_an_open_end_of_an_interval_is_an_arrow():
    settings = {"n": 64, "k": 32, "max_frames": 500, "estimate": "never", "target_fer": 1e-2}
    results = polarbench.compare(["fast-ssc@polar:crc=none"], "1:1:4", **settings)
    assert results.to_dict()["required"][0]["ebn0_high"] is None
    (arrow,) = polarbench.plot(results, kind="operations").axes[0].texts
    assert arrow.xyann[0] > 0 == arrow.xyann[1]


@pytest.mark.parametrize("kind", ["operations", "llr-bits"])
def test_a_target_that_no_curve_meets(kind):
    with refused("crosses the target FER"):
        polarbench.plot(study("")[0], kind=kind, target_fer=1e-9)
