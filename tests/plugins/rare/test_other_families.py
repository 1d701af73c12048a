"""Estimates for turbo codes and DVB-S2 are right, or say that they are only lower bounds."""

import pytest

from polarbench import compare

pytestmark = pytest.mark.slow  # long estimates


def estimated(entry, snr, **size):
    rules = {"errors": 20, "max_frames": 64, "max_time": None, "estimate": "always", "workers": 1}
    return compare(entry, snr, **rules, **size).points[0].estimate


@pytest.mark.parametrize(
    ("code", "k", "snr"), [("lte-turbo", 40, 4.6), ("lte-turbo:crc=crc6", 34, 5.6)]
)
def test_a_short_turbo_code_against_its_count(code, k, snr):
    """With the short CRC, most errors are wrong words that pass it after the first iteration."""
    entry, size = f"turbo@{code}", {"n": 132, "k": k}
    (count,) = compare(entry, snr, errors=150, max_time=None, estimate="never", **size).points
    found = estimated(entry, snr, **size)
    assert found.reliable or found.fer_high == 1
    assert count.fer / 3 < found.fer_low < 1.3 * count.fer < 1.3**2 * found.fer_high


def test_dvb_s2_with_its_outer_code_gets_only_a_lower_bound():
    found = estimated("ldpc:schedule=layered,iterations=8@dvb-s2:frame=short,rate=8/9", 6.0)
    assert (found.reliable, found.fer_high) == (False, 1)
    assert "names no weak spots" in found.note
