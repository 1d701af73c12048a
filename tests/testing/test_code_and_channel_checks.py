import numpy as np
import pytest

import polarbench
from support import call, refused

pytestmark = pytest.mark.usefixtures("in_this_process")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        *((f"--code {code}", 6) for code in ("polar", "polar:systematic=false", "ldpc", "802.3an")),
        *((f"--channel {name}", 6) for name in ("awgn", "rayleigh", "bsc", "bec")),
        ("polar -n 100 -k 40", 6),
        ("rayleigh -n 7", 6),
    ],
)
def test_built_in_codes_and_channels_pass(arguments, count, capsys):
    assert not call(f"check {arguments}")
    assert [line[:2] for line in capsys.readouterr().out.splitlines()] == ["ok"] * count


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "name a decoder"),
        ("--code 802.3an -n 8", "only with n=2048"),
        ("sc@polar --code polar", "names its code already"),
        ("--channel sc", "unknown channel"),
    ],
)
def test_bad_usage(arguments, message):
    with refused(message):
        call(f"check {arguments}")


def code(encode, linear=True):
    class Own(polarbench.Code):
        name = family = "own"

        def __init__(self, n, k):
            super().__init__(n, k)
            self.shuffle = np.random.default_rng().permutation(k)
            self.linear = linear

        def encode_batch(self, payload):
            return encode(self, payload)

    return Own


def products(self, bits):
    return np.hstack([bits, bits & bits[:, ::-1]])


@pytest.mark.parametrize(
    ("encode", "finding"),
    [
        (lambda self, x: x, r"shapes and types: got \(40, 64\)"),
        (lambda self, x: np.hstack([x, x]).astype(int), "got int64"),
        (lambda self, x: np.hstack([x, x + x]), "the value 2"),
        (lambda self, x: np.hstack([x, x[::-1]]), "batch against single"),
        (lambda self, x: np.hstack([x, x[:, self.shuffle]]), "repeatability"),
        (lambda self, x: np.hstack([x.copy(), np.multiply(x, 0, out=x)]), "input left"),
        (lambda self, x: np.tile(x ^ np.roll(x, 1, axis=1), 2), "distinct codewords"),
        (lambda self, x: np.tile(x & x[:, ::-1], 2), "distinct codewords"),
        (products, "linearity: the XOR"),
        (lambda self, x: x.absent, "the code own raised AttributeError"),
    ],
)
def test_each_flaw_of_a_code_is_named(encode, finding):
    with pytest.raises(AssertionError, match=finding):
        polarbench.check(code(encode))


def test_a_linear_code_of_any_family_may_add_a_constant_word():
    polarbench.check(code=code(lambda self, x: np.hstack([x, 1 - x])))


def test_linearity_is_owed_only_where_claimed():
    polarbench.check(code=code(products, linear=None))
    claimed_by_its_family = code(products, linear=None)
    claimed_by_its_family.family = "ldpc"
    with pytest.raises(AssertionError, match="linearity"):
        polarbench.check(code=claimed_by_its_family)


def channel(transmit):
    class Own(polarbench.Channel):
        name = "own"

        def transmit(self, codewords, level, rate, rng):
            variance = 1 / (2 * rate * 10 ** (level / 10))
            return transmit(codewords, variance, rng).astype(np.float32)

    return Own


def bpsk(bits, variance, rng):
    return 2 / variance * rng.normal(1 - 2.0 * bits, variance**0.5)


def sorted_noise(bits, variance, rng):
    llrs = np.empty(bits.shape)
    for value in 0, 1:
        llrs[bits == value] = bpsk(bits[bits == value], variance, rng)
    return llrs


def max_log_pam(bits, variance, rng):
    """One axis of Gray-mapped 16-QAM."""
    points, variance = np.array([1, 3, -1, -3]) / 5**0.5, variance / 2
    received = rng.normal(points[2 * bits[:, ::2] + bits[:, 1::2]], variance**0.5)
    metrics = (received[..., None, None] - points.reshape(2, 2)) ** 2 / (2 * variance)
    llrs = [np.diff(metrics.min(axis=axis)) for axis in (-1, -2)]
    return np.concatenate(llrs, axis=-1).reshape(bits.shape)


@pytest.mark.parametrize(
    "transmit",
    [
        bpsk,
        max_log_pam,
        lambda x, v, rng: bpsk(x, v / rng.exponential(size=(len(x), 1)), rng),
        lambda x, v, rng: 20 * (1 - 2.0 * x) * (rng.random(x.shape) > 0.3),
        lambda x, v, rng: np.where(x & (rng.random(x.shape) > 0.3), -np.inf, -np.log(0.3)),
    ],
)
def test_sound_channels_pass(transmit):
    polarbench.check(channel(transmit))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("transmit", "finding"),
    [
        (lambda x, v, rng: bpsk(x, v, rng).T, "shapes and types"),
        (lambda x, v, rng: np.log(bpsk(x, v, rng)), "got NaN"),
        (lambda x, v, rng: -bpsk(x, v, rng), "LLR sign: its LLRs are negated"),
        (lambda x, v, rng: bpsk(x, v, rng)[:, ::-1], "say nothing of the bits"),
        (lambda x, v, rng: -bpsk(np.subtract(1, x, out=x), v, rng), "input left unchanged"),
        (lambda x, v, rng: bpsk(x, v, np.random.default_rng()), "the same `rng` gave other"),
        (lambda x, v, rng: bpsk(x, v, np.random.default_rng(0)), "another `rng` gave the same"),
        (sorted_noise, "noise independent of the bits"),
        (lambda x, v, rng: bpsk(x, v, rng) / 2, "too small.* about 2:"),
        (lambda x, v, rng: bpsk(x, v, rng) * 2, "too large.* about 0.5"),
        (lambda x, v, rng: bpsk(x, v, rng) * v**0.5, "at 5 dB its LLRs are too small"),
        (lambda x, v, rng: bpsk(x, v, rng) + 0.5, "favour 0s"),
        (lambda x, v, rng: bpsk(x, v, rng) * np.inf, "an infinite LLR was wrong"),
        (lambda x, v, rng: x.absent, "the channel own raised AttributeError"),
    ],
)
def test_each_flaw_of_a_channel_is_named(transmit, finding):
    with pytest.raises(AssertionError, match=finding):
        polarbench.check(channel=channel(transmit))
