import numpy as np
import pytest
from scipy import stats

from benchmarks import noise_tails
from polarbench import compare, make_channel, make_code, make_crc, simd
from polarbench.components.channels import noise
from polarbench.engine.frames import make_frames, noise_identity
from references.polar import crc_bits
from support import refused


def gaussian(count, seed=0):
    return noise.noisy_bpsk(np.zeros(count, np.uint8), 0.0, 1.0, np.random.default_rng(seed))


# The check values are those of Greg Cook's catalogue of CRC algorithms, for "123456789". Its
# CRC-32/CKSUM, 0x765E7680, ends with an inversion that is undone here.
@pytest.mark.parametrize(
    ("spec", "check"),
    [
        ("crc8", 0xBC),
        ("0xD5/8", 0xBC),
        ("crc16", 0xFEE8),
        ("crc16-nr", 0x31C3),
        ("crc24a", 0xCDE703),
        ("crc24b", 0x23EF52),
        ("crc32", 0x765E7680 ^ 0xFFFFFFFF),
    ],
)
def test_crc_check_values(spec, check):
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    assert int("".join(map(str, make_crc(spec).checksum(bits[None])[0])), 2) == check


@pytest.mark.parametrize(
    ("spec", "powers"),
    [
        ("crc6", [5, 0]),
        ("crc11", [10, 9, 5, 0]),
        ("crc24c", [23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0]),
    ],
)
def test_the_other_5g_crcs_divide_by_their_polynomials(spec, powers):
    crc, bits = make_crc(spec), np.random.default_rng(0).integers(0, 2, (1, 700), np.uint8)
    assert list(crc.checksum(bits)[0]) == crc_bits(bits[0], sum(1 << p for p in powers), crc.width)


@pytest.mark.parametrize("spec", ["0xEDB88320/32", "0x3D5/8", "0xD5", "0x1/99", "crc33"])
def test_bad_crcs_are_refused(spec):
    with refused("CRC|crc"):
        make_crc(spec)


@pytest.mark.kernels
def test_the_noise_equals_box_muller_on_numpys_generator():
    words = []
    for state in np.random.default_rng(0).bit_generator.random_raw(16).reshape(4, 4).T:
        source = np.random.SFC64()
        source.state = {**source.state, "state": {"state": state.copy()}}
        words.append(source.random_raw(512))
    first, second = np.column_stack(words).view(np.int32).reshape(-1, 2, 32).swapaxes(0, 1)
    radius = np.sqrt(-2 * np.log((first & 0x7FFFFFFF) / 2**31 + ((second & 511) + 0.5) / 2**40))
    angle = np.pi / 4 + ((second >> 10) + 0.5) * np.pi / 2**23
    pair = np.where(first < 0, -1, 1) * np.cos(angle), np.where(second & 512, -1, 1) * np.sin(angle)
    np.testing.assert_allclose(gaussian(4096), np.stack(radius * pair, axis=1).ravel(), atol=2e-5)


@pytest.mark.kernels
def test_the_frames_of_format_1_are_the_same_on_every_cpu():
    assert noise_identity(make_channel()) == "620d81e9e3614f44"


@simd.kernel
def _smallest_logarithm(work):
    work.out[0] = simd.log(noise.uniform(work.zeros[0], work.zeros[0]))


def test_the_noise_reaches_beyond_7_sigma():
    work = simd.Workspace(zeros=simd.rows(1, np.int32), out=simd.rows(1, np.float32))
    _smallest_logarithm(work)
    assert np.sqrt(-2 * work.out[0, 0]) > 7.5


def test_distribution_and_tails():
    assert stats.kstest(gaussian(10**6), "norm").pvalue > 0.01
    total, beyond = noise_tails.count_tails(2e8, seed=0)
    expected = 2 * stats.norm.sf(noise_tails.THRESHOLDS) * total
    assert (abs(beyond - expected) < 4 * np.sqrt(expected) + 1).all()


def test_samples_and_streams_are_independent():
    code, channel = make_code("polar:crc=none", 256, 128), make_channel()
    streams = []
    for seed, level, start in (
        (0, 1.0, 0),
        (1, 1.0, 0),
        (0, 1.5, 0),
        (0, 1.0, 1024),
        (1 << 32, 1.0, 0),
    ):
        frames = make_frames(code, channel, seed, level, range(start, start + 1024))
        assert abs(frames.payloads.mean() - 0.5) < 0.005
        streams.append(
            (frames.llrs - 2 * 10 ** (level / 10) * (1 - 2.0 * frames.codewords)).ravel()
        )
    streams += [np.roll(streams[0], lag) for lag in (1, 2, 8, 32, 64, 512)]
    for values in np.array(streams), np.square(streams):
        assert abs(np.triu(np.corrcoef(values), 1)).max() < 4.5 / np.sqrt(values.shape[1])


@pytest.mark.parametrize(
    ("channel", "levels", "ber"),
    [
        ("awgn", {"snr": 0}, stats.norm.sf(np.sqrt(2))),
        ("awgn", {"snr": 8}, stats.norm.sf(np.sqrt(2 * 10**0.8))),
        ("rayleigh", {"snr": 10}, (1 - np.sqrt(10 / 11)) / 2),
        ("bsc", {"prob": 0.03}, 0.03),
        ("bsc", {"prob": 0}, 0),
        ("bec", {"prob": 0.2}, 0.1),
    ],
)
def test_uncoded_ber_matches_theory(channel, levels, ber):
    limits = {"errors": 10**9, "max_frames": 20_000, "max_time": None}
    (point,) = compare(
        "ssc@polar:crc=none", channel=channel, n=256, k=256, **levels, **limits
    ).points
    assert abs(point.ber - ber) <= 4 * np.sqrt(ber / (256 * point.frames))


@pytest.mark.parametrize(("channel", "level"), [("awgn", -2.0), ("rayleigh", 0.0), ("bsc", 0.2)])
def test_llrs_mean_what_they_say(channel, level):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (500, 1001), np.uint8)
    llrs = make_channel(channel).transmit(bits, level, 0.5, rng)
    for chosen in (llrs > 0) & (llrs < 1.5), llrs < -1:
        assert bits[chosen].mean() == pytest.approx(
            (1 / (1 + np.exp(llrs[chosen]))).mean(), abs=0.005
        )
