import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polar_strategies import codes

from polarbench import FixedPoint, make_code, make_decoder
from references import polar_baselines as reference
from support import noisy_frames, refused

pytestmark = pytest.mark.slow
NAMES = st.sampled_from(["scan", "polar-bp"])


def compared(name, code, numbers, llrs, root, iterations, early_stop, **options):
    """The decoder's soft output, and the reference's extrinsic LLRs, where all else agrees."""
    decoder = make_decoder(name, code, iterations=iterations, early_stop=early_stop, **options)
    settings = name == "scan", numbers, iterations, early_stop
    expected = zip(*(reference.iterative(code, each, *settings) for each in root), strict=True)
    payloads, valid, counts, extrinsic = map(np.array, expected)
    np.testing.assert_array_equal(decoder.decode(llrs[-1]), payloads[-1])
    np.testing.assert_array_equal(decoder.decode(llrs), payloads)
    np.testing.assert_array_equal(decoder.details()["valid"], valid)
    np.testing.assert_array_equal(decoder.details()["iterations"], counts)
    return decoder.decode_soft(llrs), extrinsic


@pytest.mark.kernels
@pytest.mark.parametrize("scale", [0.9375, 1])
@given(NAMES, codes(largest=7), st.integers(1, 6), st.booleans())
def test_floats_equal_the_unpruned_graph(scale, name, code, iterations, early_stop):
    _, llrs = noisy_frames(code, 11, 2.0)
    settings = reference.Floats(scale), llrs, llrs, iterations, early_stop
    soft, extrinsic = compared(name, code, *settings, scale=scale)
    np.testing.assert_array_equal(soft, np.clip(llrs + extrinsic, -1e30, 1e30))


@pytest.mark.kernels
@pytest.mark.parametrize(("llr_bits", "sum_bits"), [(4, 5), (6, 8), (9, 12), (14, 16)])
@given(NAMES, codes(), st.sampled_from([1, 0.9375, 0.75, 127 / 128, 0.7]), st.booleans())
def test_bit_true_follows_its_description(llr_bits, sum_bits, name, code, scale, early_stop):
    _, llrs = noisy_frames(code, 37, 2.0)
    widths = FixedPoint(llr_bits, llr_bits - 4, sum_bits)
    root, numbers = widths.quantise(llrs).astype(int), reference.Integers(scale, sum_bits)
    settings = numbers, llrs, root, 3, early_stop
    soft, extrinsic = compared(name, code, *settings, scale=scale, **vars(widths))
    np.testing.assert_array_equal(soft * 2.0**widths.llr_fraction, root + extrinsic)


@pytest.mark.parametrize("name", ["scan", "polar-bp"])
def test_sum_product(name):
    code = make_code("polar:crc=crc6", 64, 30)
    _, llrs = noisy_frames(code, 20, 2.0)
    settings = reference.Exact(), llrs, llrs.astype(float), 4, True
    soft, extrinsic = compared(name, code, *settings, rule="sum-product")
    np.testing.assert_allclose(soft, llrs + extrinsic, atol=1e-3)


@pytest.mark.parametrize(("fit", "sent"), [("puncture", np.s_[24:]), ("shorten", np.s_[:40])])
def test_unsent_bits(fit, sent):
    code = make_code("polar:crc=none", 40, 14, fit=fit)
    _, llrs = noisy_frames(code, 20, 2.0)
    settings = reference.Floats(0.9375), llrs, code.root_llrs(llrs), 5, True
    soft, extrinsic = compared("polar-bp", code, *settings)
    np.testing.assert_allclose(soft, llrs + extrinsic[:, sent], rtol=1e-6)


@pytest.mark.parametrize("precision", ["f32", "i8"])
def test_a_filled_in_erasure_is_certain(precision):
    code = make_code("polar:crc=none", 64, 20)
    signs = 1 - 2.0 * code.encode(noisy_frames(code, 4, 0)[0])
    llrs = np.where(np.arange(64) % 9, np.inf * signs, 0)
    assert (
        make_decoder("polar-bp", code, precision=precision).decode_soft(llrs) * signs > 1e9
    ).all()


def test_small_messages_are_scaled_too_which_long_codes_need():
    code = make_code("polar:crc=none,construction=ga", 16384, 8192)
    payloads, llrs = noisy_frames(code, 64, 1.8)
    assert (make_decoder("polar-bp:precision=i8", code).decode(llrs) != payloads).any(
        axis=1
    ).sum() < 5


def test_fixed_point_soft_output_never_contradicts_a_valid_frame():
    code = make_code("polar:crc=none", 256, 240)
    decoder, (_, llrs) = make_decoder("polar-bp:precision=i8", code), noisy_frames(code, 4000, 4)
    soft, payloads = decoder.decode_soft_batch(llrs)
    agreeing = (soft * (1 - 2.0 * code.encode(payloads)))[decoder.details()["valid"]]
    assert agreeing.min() == 0


def test_refusals():
    code = make_code("polar:crc=none", 16, 8)
    for options, reason in {
        "rule=sum-product,precision=i8": "add precision=f32",
        "rule=sum-product,llr-bits=6": "leave llr-bits out",
        "rule=sum-product,scale=0.5": "scale has no effect",
    }.items():
        with refused(reason):
            make_decoder(f"scan:{options}", code)
    with refused("dynamic frozen bits"):
        make_decoder("polar-bp", make_code("nr-polar", 64, 12))
    with refused("frame 1 holds NaN"):
        make_decoder("polar-bp", code).decode([[1] * 16, [np.nan] * 16])
