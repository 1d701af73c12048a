"""Estimates on QAM, whose bits share symbols and whose errors depend on the word sent."""

import numpy as np
import pytest

import polarbench
from references.qam import uncoded_ber
from support import slow


class Stutter(polarbench.Code):
    """Each bit three times in a row, so that its copies share symbols and axes."""

    name = family = "stutter"
    thread_safe = True

    def encode_batch(self, payload):
        return payload.repeat(3, axis=1)

    def weak_spots(self, doubt):
        return [polarbench.WeakSpots.listed([np.arange(self.n).reshape(-1, 3)])]


class Adding(polarbench.Decoder):
    name, family, thread_safe = "adding", "stutter", True

    def decode_batch(self, llrs):
        return (llrs[:, ::3] + llrs[:, 1::3] + llrs[:, 2::3] < 0).astype(np.uint8)


def point(entry, channel, n, k, snr, **rules):
    rules = {"errors": 30, "max_frames": 8, "max_time": None, "estimate": "always"} | rules
    options = {"channel": channel, "plugins": [Stutter, Adding], "workers": 1}
    return polarbench.compare(entry, snr, n=n, k=k, **options, **rules).points[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "fading", "n", "snr"),
    [
        (16, "none", 7, 16.5),
        slow(16, "rayleigh", 16, 95),
        slow(256, "none", 136, 26.5),
    ],
)
def test_uncoded_rates_near_1e_10(order, fading, n, snr):
    found = point("uncoded", f"qam:order={order},fading={fading}", n, n, snr).estimate
    # Of seven bits, four are signs. Those fail half as often as the others.
    exact = uncoded_ber(order, snr, fading) * ((4 * 2 + 3 * 4) / 21 if n == 7 else 1)
    assert found.reliable, found.note
    assert 1e-11 < exact < 1e-9
    assert found.ber == pytest.approx(exact, rel=0.15, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("fading", "snr"), [("none", 12), ("rayleigh", 36)])
def test_a_coded_estimate_meets_the_count(fading, snr):
    case = "adding", f"qam:fading={fading}", 18, 6, snr
    counted = point(*case, errors=400, max_frames=10**7, estimate="never")
    found = point(*case).estimate
    assert (counted.frame_errors, found.reliable) == (400, True)
    assert found.method == "weak spots and annealing"
    assert found.fer == pytest.approx(counted.fer, rel=0.2)
