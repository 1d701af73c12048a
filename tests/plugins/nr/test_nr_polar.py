import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polarbench
from polarbench import make_code, make_decoder
from polarbench.components.registry import plugins_loaded
from references import nr_polar as reference
from references import polar as plain
from support import ROOT, noisy_frames, refused

DECODERS = (
    "sc",
    "ssc",
    "fast-ssc",
    "sc-list:L=8",
    "ssc-list:L=8",
    "adaptive-sc-list:L=8",
    "adaptive-ssc-list:L=8",
)


def bits_of(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count]


def test_every_shared_vector_is_bit_exact():
    path = ROOT.parent / "shared" / "nr" / "vectors" / "polar.json"
    if not path.exists():
        pytest.skip("../shared/nr/vectors is absent")
    cases = json.loads(path.read_text())["cases"]
    assert {case["channel"] for case in cases} == {"uci", "dci", "bch"}
    for case in cases:
        n, k = case["transmitted_bits"], case["payload_bits"]
        code = make_code(
            f"nr-polar:channel={case['channel']},rnti={case.get('rnti', 'auto')}", n, k
        )
        found = code.encode(bits_of(case["payload"], k))
        np.testing.assert_array_equal(found, bits_of(case["transmitted"], n), case["id"])


@st.composite
def allowed(draw):
    """The channel, n, k and the RNTI. Half of the sizes are near the highest rate."""
    channel, low, high, extra = draw(
        st.sampled_from(
            [("uci", 12, 19, 9), ("uci", 20, 359, 11), ("uci", 360, 1706, 24), ("dci", 1, 140, 35)]
        )
    )
    k = draw(st.integers(low, high))
    n = draw(st.integers(k + extra, 4 * k + extra) | st.integers(k + extra, 8192))
    return channel, n, k, draw(st.integers(0, 65535)) if channel == "dci" else None


@settings(max_examples=16)
@given(allowed() | st.just(("bch", 864, 32, None)), st.sampled_from(DECODERS))
def test_allowed_sizes_follow_the_standard_and_round_trip(size, decoder):
    channel, n, k, rnti = size
    code = make_code(f"nr-polar:channel={channel},rnti={'auto' if rnti is None else rnti}", n, k)
    payloads, llrs = noisy_frames(code, 3, 14.0)
    expected = reference.encode(channel, payloads[0].tolist(), n, rnti)
    np.testing.assert_array_equal(code.encode(payloads[0]), expected)
    decoder = make_decoder(decoder, code)
    np.testing.assert_array_equal(decoder.decode(llrs), payloads)
    assert decoder.details()["valid"].all()


@pytest.mark.parametrize(
    ("spec", "n", "k", "rule"),
    [
        ("nr-polar", 16, 11, "several payloads one word .*5.3.3.* give n=17 "),
        ("nr-polar", 4000, 1707, "at most 1706 .*6.3.1.2"),
        ("nr-polar", 20, 12, "21 bits.*5.3.1.2"),
        ("nr-polar", 110, 100, "111 bits.*5.3.1.2"),
        ("nr-polar", 8193, 359, "at most 8192 .*5.4.1"),
        ("nr-polar", 16386, 360, "at most 8192 .*5.4.1"),
        ("nr-polar:channel=dci", 432, 141, "at most 140 .*5.3.1.1"),
        ("nr-polar:channel=dci", 35, 1, "36 bits.*5.3.1.2"),
        ("nr-polar:channel=bch", 432, 32, "only with n=864, k=32"),
        ("nr-polar:rnti=5", 128, 64, "add channel=dci"),
        ("nr-polar:channel=dci,rnti=65536", 128, 64, "0 to 65535"),
    ],
)
def test_what_the_standard_forbids_is_refused(spec, n, k, rule):
    with refused(rule):
        make_code(spec, n, k)


def test_a_frame_for_another_rnti_is_not_valid():
    own, other = (make_code(f"nr-polar:channel=dci,rnti={each}", 216, 40) for each in (7, 263))
    _, llrs = noisy_frames(own, 20, 8.0)
    for code in own, other:
        decoder = make_decoder("fast-ssc", code)
        decoder.decode(llrs)
        assert (decoder.details()["valid"] == (code is own)).all()


@pytest.fixture
def _with_examples():
    examples = ROOT / "examples" / "my_sc.py", ROOT / "examples" / "sc-flip" / "sc_flip.py"
    with plugins_loaded([*examples, OwnPayload, OwnCrc]):
        yield


@pytest.mark.usefixtures("_with_examples")
@pytest.mark.parametrize(
    ("spec", "n", "k", "snr"),
    [
        ("nr-polar", 100, 50, 2.0),
        ("nr-polar", 1101, 361, 1.5),
        ("nr-polar:channel=dci,rnti=77", 108, 8, 6.0),
        ("nr-polar:channel=bch", 864, 32, 2.0),
    ],
)
def test_the_example_decoders_serve_the_5g_codes(spec, n, k, snr):
    code = make_code(spec, n, k)
    payloads, llrs = noisy_frames(code, 60, snr)
    built_in, mine, flipping = (
        make_decoder(name, code).decode(llrs) for name in ("sc", "mine", "sc-flip:flips=4")
    )
    np.testing.assert_array_equal(mine, built_in)
    assert (flipping != payloads).any(axis=1).sum() < (mine != payloads).any(axis=1).sum() < 50


@pytest.mark.usefixtures("_with_examples")
@pytest.mark.parametrize(("spec", "n", "k"), [("nr-polar", 64, 19), ("pac", 128, 64)])
def test_a_decoder_that_knows_no_dynamic_frozen_bits_is_refused(spec, n, k):
    with refused("dynamic frozen bits"):
        make_decoder("mine", make_code(spec, n, k))


class OwnPayload(polarbench.Decoder):
    """Takes the first unfrozen inputs for the payload."""

    name, family = "own-payload", "polar"

    def decode_batch(self, llrs):
        words = (llrs < 0).astype(np.uint8)
        return np.array([plain.message_of(self.code, word)[: self.code.k] for word in words])


class OwnCrc(OwnPayload):
    """Checks the CRC by itself, as if it came last."""

    name = "own-crc"

    def decode_batch(self, llrs):
        self.code.crc.checksum(super().decode_batch(llrs))
        return self.code.read_out(llrs < 0)[0]


@pytest.mark.usefixtures("_with_examples")
@pytest.mark.parametrize(
    ("name", "reason"), [("own-payload", "noiseless"), ("own-crc", "read_out")]
)
def test_a_decoder_that_expects_the_crc_last_is_refused_where_it_is_not(name, reason):
    code = make_code("nr-polar", 128, 60)
    payloads, llrs = noisy_frames(code, 3, 20.0)
    np.testing.assert_array_equal(make_decoder(name, code).decode(llrs), payloads)
    with refused(reason):
        make_decoder(name, make_code("nr-polar:channel=dci", 128, 60))
