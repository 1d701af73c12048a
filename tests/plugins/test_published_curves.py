"""Error rates against AFF3CT's error_rate_references, whose counts are quoted here."""

import numpy as np
import pytest

from polarbench import compare, make_code
from references.standards import wimax
from support import agrees, shared, slow, write

TRACKED = "polar:construction=ga,design-snr=track"


def measure(entry, snr=None, errors=150, **options):
    results = compare(entry, snr, errors=errors, max_time=None, **options)
    assert not results.failures
    return results.points[0]


@pytest.mark.parametrize(
    ("entry", "snr", "errors", "frames"),
    [
        ("ldpc", 3.5, 120, 1594),
        ("ldpc", 3.75, 100, 22392),
        ("ldpc:precision=i8", 3.75, 100, 22392),
        slow("ldpc:rule=sum-product,iterations=100", 3.4, 120, 1798),
        (f"sc@{TRACKED},crc=none", 4.0, 502, 25238),
        ("fast-ssc:precision=i8@polar:crc=none", 4.0, 502, 25238),
        (f"ssc-list@{TRACKED},crc=none", 3.5, 102, 4280),
        ("ssc-list", 3.5, 203, 18689),
        ("adaptive-ssc-list:precision=i8", 3.75, 200, 235137),
        slow(f"adaptive-ssc-list:growth=double@{TRACKED}", 3.5, 204, 19173),
        slow(f"adaptive-ssc-list@{TRACKED},crc=crc8", 3.5, 200, 71442),
    ],
)
def test_the_main_size(entry, snr, errors, frames):
    assert agrees(measure(entry, snr), errors, frames)


def test_the_5g_order():
    code = f"polar:crc=none,file={shared('polar/5G_N1024.pc')}"
    assert agrees(measure(f"fast-ssc@{code}", 2.5, 500, n=1024, k=512), 501, 31983)


def test_a_polar_code_from_a_file():
    file = write("frozen.txt", make_code("polar:crc=none,construction=ga,design-snr=4").export())
    assert agrees(measure(f"fast-ssc@polar:crc=none,file={file}", 4.0), 502, 25238)


@pytest.mark.parametrize("precision", ["f32", "i8"])
def test_wimax(precision):
    code = wimax(24)
    decoder = f"ldpc:scale=0.825,schedule=layered,iterations=100,precision={precision}"
    assert agrees(measure(f"{decoder}@{code}", 2.25), 100, 28511)


def test_the_erasure_channel():
    # Bhattacharyya's construction is exact for the BEC at the SNR with the same parameter.
    design = 10 * np.log10(-np.log(0.55) * 4096 / 1434)
    entry = f"fast-ssc@polar:crc=none,construction=bhattacharyya,design-snr={design}"
    assert agrees(measure(entry, errors=500, channel="bec", prob=0.55, n=4096, k=1434), 501, 7535)


def test_pruning_loses_nothing_on_the_same_frames():
    entries = ["sc-list", "ssc-list", "ssc-list:rate1=chase"]
    full, *pruned = compare(entries, 3.25, errors=10**6, max_frames=3000, max_time=None).points
    assert full.frame_errors > 200
    assert all(point.frame_errors <= 1.02 * full.frame_errors for point in pruned)


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry", ["fast-ssc", "ssc-list:L=8", "ldpc:scale=0.8", "ldpc:scale=0.8,schedule=layered"]
)
def test_8_bits_have_no_floor_at_low_rate(entry):
    limits = {"n": 1024, "k": 256, "precision": "i8", "max_frames": 10_000, "max_time": None}
    assert [point.frame_errors for point in compare(entry, [5, 9, 40], **limits).points] == [0] * 3


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k", "worse"), [(576, 288, "puncture"), (600, 100, "shorten")])
def test_the_default_fit_is_no_worse_than_the_other(n, k, worse):
    default, other = (
        measure(f"fast-ssc@polar:crc=none{fit}", 2.5, 400, n=n, k=k)
        for fit in ("", f",fit={worse}")
    )
    assert default.fer < min(0.06, 1.15 * other.fer)


SCAN = "scan:iterations=4,early-stop=false"
BP = "polar-bp@polar:crc=none,construction=ga,design-snr=2.5,systematic=false"
ENSEMBLE = "aed:size=8@polar:crc=none,generators=27"


@pytest.mark.parametrize(
    ("entry", "n", "k", "snr", "fer", "errors"),
    [
        slow(f"scan:iterations=1@{TRACKED},crc=none", 2048, 1723, 3.75, 8.72e-2, 511),
        slow(f"scan:iterations=1@{TRACKED},crc=none", 2048, 1723, 4.0, 2.24e-2, 502),
        slow(f"{SCAN}@{TRACKED},crc=none", 2048, 1723, 3.75, 4.47e-2, 503),
        slow(f"{SCAN}@{TRACKED},crc=none", 2048, 1723, 4.0, 1.12e-2, 501),
        slow(BP, 256, 128, 2.0, 9.25e-2, 101),
        slow(BP, 256, 128, 3.0, 1.00e-2, 101),
        slow(BP, 1024, 512, 2.5, 1.00e-2, 101),
        slow(ENSEMBLE, 128, 60, 2.0, 3.41e-2, 250),
        slow(ENSEMBLE, 128, 60, 3.0, 2.19e-3, 250),
    ],
)
def test_the_polar_baselines(entry, n, k, snr, fer, errors):
    """BP's rates are from Yu's PolarCodeDecodersInMatlab, and the ensemble's from Polar_AED."""
    assert agrees(measure(entry, snr, 500, n=n, k=k), errors, round(errors / fer))


@pytest.mark.parametrize(
    ("flips", "snr", "fer", "errors"),
    [(8, 3.75, 9.68e-2, 511), (8, 4.0, 3.40e-2, 503), slow(32, 4.0, 1.73e-2, 500)],
)
def test_sc_flip(flips, snr, fer, errors):
    code = f"polar:crc=0x193/8,systematic=false,file={shared('polar/N1024_awgn_s0.444.pc')}"
    point = measure(f"sc-flip:flips={flips}@{code}", snr, 500, n=1024, k=869)
    assert agrees(point, errors, round(errors / fer))


Q_6_1 = "llr-bits=6,llr-fraction=1,sum-bits=8"
OFFSET_MIN_SUM = "ldpc:rule=offset,offset=0.5,schedule=layered,iterations=10,early-stop=false"
Q_10_4 = f"{OFFSET_MIN_SUM},llr-bits=10,llr-fraction=4,sum-bits=16@nr-ldpc:crc=none"


@pytest.mark.parametrize(
    ("entry", "snr", "fer", "errors"),
    [
        (f"fast-ssc:{Q_6_1}@{TRACKED},crc=none", 3.75, 7.46e-2, 504),
        (f"fast-ssc:{Q_6_1}@{TRACKED},crc=none", 4.0, 2.16e-2, 501),
        slow(f"fast-ssc:{Q_6_1}@{TRACKED},crc=none", 4.5, 1.12e-3, 500),
        slow(f"adaptive-ssc-list:growth=double,{Q_6_1}@{TRACKED}", 3.25, 8.73e-2, 231),
        slow(f"adaptive-ssc-list:growth=double,{Q_6_1}@{TRACKED}", 3.5, 1.21e-2, 206),
        slow(f"adaptive-ssc-list:growth=double,{Q_6_1}@{TRACKED}", 3.75, 9.00e-4, 201),
        slow(f"{SCAN},llr-bits=6,llr-fraction=1,sum-bits=7@{TRACKED},crc=none", 3.75, 4.72e-2, 504),
        slow(f"{SCAN},llr-bits=6,llr-fraction=1,sum-bits=7@{TRACKED},crc=none", 4.0, 1.15e-2, 500),
        slow(Q_10_4, 1.75, 5.73e-2, 122),
        slow(Q_10_4, 2.0, 9.72e-3, 102),
        slow(Q_10_4, 2.25, 1.31e-3, 100),
    ],
)
def test_bit_true_fixed_point(entry, snr, fer, errors):
    size = {"n": 1024, "k": 512} if entry == Q_10_4 else {}
    assert agrees(measure(entry, snr, 500, **size), errors, round(errors / fer))


RSC = "conv:generators=13+15,feedback=13,crc=0x3/5"
TAIL_BITING = "viterbi:L=1000000@conv:ending=tail-biting,crc=0x7F/6"
TERMINATED = "viterbi:L=1000000@conv:generators=13+17,crc=0xD/5"
BY_VARIANCE = -10 * np.log10(2 * 64 / np.array([144, 140]))  # from 1/σ² to Eb/N0


@pytest.mark.parametrize(
    ("entry", "n", "k", "snr", "fer", "errors"),
    [
        ("viterbi", 140, 64, 2.0, 7.18e-2, 10_000),
        slow("viterbi", 140, 64, 4.0, 7.28e-4, 10_000),
        (f"viterbi:L=32@{RSC}", 134, 59, 2.0, 5.10e-2, 1006),
        slow(f"viterbi:L=32@{RSC}", 134, 59, 3.5, 1.25e-3, 1000),
        slow(TERMINATED, 144, 64, 2.0 + BY_VARIANCE[0], 1.61e-2, 200),  # its count is not stored
        slow(TAIL_BITING, 140, 64, 1.0 + BY_VARIANCE[1], 4.17e-2, 4171),
        slow(TAIL_BITING, 140, 64, 2.0 + BY_VARIANCE[1], 2.33e-3, 233),
        slow("turbo", 18444, 6144, 0.6, 3.84e-2, 507),
        slow("turbo:precision=i16", 18444, 6144, 0.7, 3.89e-3, 500),
        slow("turbo:rule=exact", 1548, 512, 0.8, 4.82e-2, 482),
        slow("turbo:rule=exact,iterations=3", 1548, 512, 1.2, 5.67e-2, 567),
    ],
)
def test_convolutional_and_turbo_codes(entry, n, k, snr, fer, errors):
    """Long lists are from Yang's CRC_and_list_decoding_theory, and exact MAP from Sionna."""
    assert agrees(measure(entry, snr, 500, n=n, k=k), errors, round(errors / fer))


SHORT = "dvb-s2:frame=short"
SUM_PRODUCT = "ldpc:rule=sum-product,schedule=layered,iterations=50"
MIN_SUM = "ldpc:scale=0.75,schedule=layered,iterations=20"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "snr", "fer", "errors"),
    [
        (f"ldpc:rule=sum-product,iterations=10@{SHORT},rate=8/9,bch=false", 4.0, 6.53e-2, 100),
        (f"{SUM_PRODUCT}@{SHORT},rate=8/9,bch=false", 3.6, 9.55e-2, 108),
        (f"{MIN_SUM}@{SHORT},rate=3/4,bch=false", 2.5, 2.77e-2, 100),
        (f"{MIN_SUM},layers=rows@{SHORT},rate=3/4,bch=false", 2.5, 2.77e-2, 100),
    ],
)
def test_dvb_s2(entry, snr, fer, errors):
    assert agrees(measure(entry, snr), errors, round(errors / fer))
