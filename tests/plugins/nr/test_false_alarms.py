"""False alarms against the theory of a list and a CRC."""

import numpy as np
import pytest
from scipy import stats

import polarbench
from support import counts, refused

NOISE = {"channel": "noise", "max_time": None}


@pytest.mark.parametrize(("k", "width", "size"), [(32, 11, 8), (20, 11, 32), (14, 6, 8)])
def test_each_path_passes_once_in_2_to_the_width(k, width, size):
    """Two paths seldom both pass, so the rate is near the mean number that do."""
    results = polarbench.compare(f"ssc-list:L={size}@nr-polar", n=108, k=k, errors=1000, **NOISE)
    (point,) = results.to_dict()["points"]
    assert point["stop"] == "errors"
    assert point["undetected_errors"] == 1000
    independent, exclusive = 1 - (1 - 2.0**-width) ** size, size / 2**width
    low, high = stats.binomtest(1000, point["frames"]).proportion_ci(0.999)
    assert independent < high
    assert low < exclusive
    assert point["false_alarm_rate_low"] < point["false_alarm_rate"] == point["fer"]
    assert point["ber"] is point["ber_high"] is None


@pytest.mark.parametrize("level", [-30, 0, 40])
def test_the_llrs_are_those_of_awgn_without_its_signal(level):
    bits, rng = np.ones((50, 4000), np.uint8), np.random.default_rng(0)
    llrs = polarbench.make_channel("noise").transmit(bits, level, 0.25, rng)
    assert stats.kstest(llrs.ravel(), "norm", (0, (2 * 10 ** (level / 10)) ** 0.5)).pvalue > 1e-3
    polarbench.check(channel="noise")


def test_they_are_named_resumed_and_rebuilt_as_false_alarms():
    entries = ["ssc-list:L=8@nr-polar", "ssc-list:L=32@nr-polar"]
    whole = polarbench.compare(entries, n=64, k=20, errors=40, **NOISE)
    polarbench.compare(entries, n=64, k=20, errors=9, output="alarms.h5", **NOISE)
    results = polarbench.resume("alarms.h5", errors=40)
    assert counts(results) == counts(whole)
    assert "False alarms and speed" in str(results)
    assert "false-alarm rate" in str(results)
    assert "Advice" not in str(results)
    assert [axes.get_ylabel() for axes in polarbench.plot(results).axes] == ["False-alarm rate"]
    frames = results.wrong_frames(results.points[1], right_in=entries[0])
    assert 20 < len(frames) < 40
    assert frames.valid.all()
    with refused("false alarms and some are error rates"):
        polarbench.plot(results, polarbench.compare(entries[0], 1, n=64, k=20, errors=2))


def test_what_has_no_meaning_on_noise_is_refused():
    with refused("ml@nr-polar: false alarms .* reports none"):
        polarbench.compare("ml@nr-polar", n=32, k=5, **NOISE)
    with refused("leave --target-fer out"):
        polarbench.compare("ssc-list:L=8@nr-polar", n=64, k=20, target_fer=0.01, **NOISE)
