import numpy as np
import pytest

from polarbench import FixedPoint, make_code, make_crc, make_decoder, simd
from polarbench_trellis.turbo import layout
from references import trellis as reference
from support import noisy_frames, refused, shared, slow, standard_vectors

SIZES = [*range(40, 512, 8), *range(512, 1024, 16), *range(1024, 2048, 32), *range(2048, 6145, 64)]


def whole(size, crc="none"):
    width = 0 if crc == "none" else make_crc(crc).width
    return make_code(f"lte-turbo:crc={crc}", 3 * size + 12, size - width)


def scales(iterations, scale=0.75, last=1.0):
    return [(scale, last if left == 2 else scale) for left in range(iterations, 0, -1)]


def outcome(decoder, llrs):
    return decoder.decode(llrs), decoder.details()


def test_the_shared_vectors():
    for example in standard_vectors("lte_turbo"):
        np.testing.assert_array_equal(
            whole(example["K"]).encode(example["input"]), example["output"]
        )


@pytest.mark.slow
def test_all_188_sizes_encode_and_decode():
    table = np.loadtxt(shared("../standards/tables/lte_qpp.csv"), int, delimiter=",", skiprows=1)
    assert table[:, 0].tolist() == SIZES
    for size, f1, f2 in table.tolist():
        code = whole(size)
        payloads, llrs = noisy_frames(code, 3, 5)
        expected = reference.turbo_encoded(payloads[0], f1, f2)
        np.testing.assert_array_equal(code.encode(payloads[0]), expected)
        for decoder in (make_decoder(f"turbo:precision={each}", code) for each in ("f32", "i8")):
            np.testing.assert_array_equal(decoder.decode(llrs), payloads)
            np.testing.assert_array_equal(decoder.decode(llrs[0]), payloads[0])


@pytest.mark.parametrize("rv", range(4))
@pytest.mark.parametrize(("n", "k"), [(60, 40), (131, 40), (500, 56), (1024, 512), (7000, 6144)])
def test_rate_matching(n, k, rv):
    payload = np.random.default_rng(n).integers(0, 2, k, np.uint8)
    expected = reference.rate_matched(whole(k).encode(payload), n, rv)
    np.testing.assert_array_equal(make_code(f"lte-turbo:rv={rv}", n, k).encode(payload), expected)


@pytest.mark.parametrize(
    ("spec", "k", "nearest"),
    [
        ("lte-turbo", 500, "give k=496 or k=504"),
        ("lte-turbo", 8, "give k=40"),
        ("lte-turbo", 7000, "give k=6144"),
        ("lte-turbo:crc=crc24a", 1024, "give k=1000 or k=1032"),
    ],
)
def test_a_size_that_the_standard_lacks_is_refused(spec, k, nearest):
    with refused(nearest):
        make_code(spec, 3 * k, k)


@pytest.mark.kernels
@pytest.mark.parametrize("size", [40, 416, slow(1056)])
@pytest.mark.parametrize(
    ("options", "factors", "join"),
    [
        ("iterations=3", scales(3), np.maximum),
        ("iterations=2,scale=0.6,last-scale=0.9", scales(2, 0.6, 0.9), np.maximum),
        slow("iterations=3,rule=exact", scales(3, 1), np.logaddexp),
    ],
)
def test_floats_decode_as_the_reference_does(size, options, factors, join):
    code = whole(size)
    payloads, llrs = noisy_frames(code, 20, 0.3)
    expected = reference.turbo_decisions(llrs, code.inner.interleaver, factors, join)[-1]
    assert (expected != payloads).sum() > 30
    np.testing.assert_array_equal(make_decoder(f"turbo:{options}", code).decode(llrs), expected)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [(6, 2, 8), (4, 1, 4), (11, 8, 11), (12, 9, 12), (16, 13, 16)])
def test_bit_true_decodes_as_the_reference_does(bits):
    code, widths = whole(416), FixedPoint(*bits)
    llrs = np.vstack([noisy_frames(code, 8, 0.3)[1], 9 * noisy_frames(code, 8, 1.5)[1]])
    spec = "turbo:iterations=4,llr-bits={},llr-fraction={},sum-bits={}".format(*bits)
    expected = reference.turbo_decisions(
        widths.quantise(llrs), code.inner.interleaver, scales(4), limit=widths.largest_sum
    )
    np.testing.assert_array_equal(make_decoder(spec, code).decode(llrs), expected[-1])


def test_a_frame_stops_at_the_first_iteration_that_passes_its_crc():
    code, crc = whole(104, "crc16"), make_crc("crc16")
    llrs = noisy_frames(code, 100, 1.5)[1]
    blocks = reference.turbo_decisions(llrs, code.inner.interleaver, scales(6))
    passes = (crc.checksum(blocks[..., :88]) == blocks[..., 88:]).all(axis=2)
    last = np.where(passes.any(axis=0), passes.argmax(axis=0), 5)
    assert len(set(last)) == 6
    details = {"iterations": last + 1, "valid": passes.any(axis=0)}
    expected = blocks[last, range(100), :88], details
    np.testing.assert_equal(outcome(make_decoder("turbo", code), llrs), expected)
    details = {"iterations": np.full(100, 6), "valid": passes[-1]}
    expected = blocks[-1, :, :88], details
    np.testing.assert_equal(outcome(make_decoder("turbo:early-stop=false", code), llrs), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["precision=f32", "precision=i8", "precision=i16", "rule=exact"]
)
@pytest.mark.parametrize(("n", "snr"), [(3084, 0.7), (1100, 4.5)])
def test_windows_and_lanes_change_no_result(monkeypatch, options, n, snr):
    code = make_code("lte-turbo:crc=crc24a", n, 1000)
    llrs, outcomes = noisy_frames(code, 40, snr)[1], []
    for shortest in 1024, 384, 16:
        monkeypatch.setattr(layout, "WINDOW_FOR_BATCHES", shortest)
        monkeypatch.setattr(layout, "WINDOW_FOR_FEW_FRAMES", shortest)
        outcomes.append(outcome(make_decoder(f"turbo:{options}", code), llrs))
    assert 0 < outcomes[0][1]["valid"].sum() < 40
    np.testing.assert_equal(outcomes[1:], outcomes[:-1])


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["f32", "i8"])
def test_the_width_of_a_register_changes_no_result(monkeypatch, precision):
    code = whole(3072)
    llrs, answers = noisy_frames(code, 9, 0.4)[1], []
    for width in 32, 64:
        monkeypatch.setattr(simd, "REGISTER_BYTES", width)
        answers.append(make_decoder(f"turbo:precision={precision}", code).decode(llrs))
    np.testing.assert_array_equal(*answers)


@pytest.mark.parametrize("precision", ["i16", "i8"])
@pytest.mark.parametrize(("n", "snr"), [(1548, 1.0), (600, 3.8), (4000, 1.0)])
def test_fixed_point_loses_little(precision, n, snr):
    code = make_code("lte-turbo", n, 512)
    payloads, llrs = noisy_frames(code, 3000, snr)
    fixed, floats = (
        (make_decoder(f"turbo:precision={each}", code).decode(llrs) != payloads).any(axis=1).sum()
        for each in (precision, "f32")
    )
    assert 40 < fixed < 1.2 * floats


def test_known_bits_do_not_drown_the_others():
    code = whole(512)
    payloads, llrs = noisy_frames(code, 40, 0.2)
    llrs[:, 0:120:3] = np.where(payloads[:, :40], -1, 1)
    modest, certain = llrs.copy(), llrs.copy()
    modest[:, 0:120:3] *= 1000
    certain[:, 0:120:3] *= np.inf
    decoder = make_decoder("turbo", code)
    np.testing.assert_array_equal(decoder.decode(certain), decoder.decode(modest))


def test_the_scale_of_the_llrs_does_not_matter_to_max_log():
    decoder = make_decoder("turbo", whole(512))
    llrs = noisy_frames(decoder.code, 20, 0.5)[1]
    for factor in 2.0**-80, 2.0**100:
        np.testing.assert_array_equal(decoder.decode(factor * llrs), decoder.decode(llrs))


def test_a_short_crc_is_said_to_make_a_floor():
    with pytest.warns(UserWarning, match="early-stop=false.*once in 256"):
        decoder = make_decoder("turbo", whole(512, "crc8"))
    payloads, llrs = noisy_frames(decoder.code, 4000, 1.6)
    fer = (decoder.decode(llrs) != payloads).any(axis=1).mean()
    assert 3e-4 < fer < 2 * decoder.fer_by_luck(np.exp(-(10**0.16) * 504 / 1548))


@pytest.mark.parametrize("options", ["precision=i8", "scale=0.7", "last-scale=0.7", "llr-bits=6"])
def test_the_exact_rule_refuses_what_is_for_max_log(options):
    with refused("rule=exact"):
        make_decoder(f"turbo:rule=exact,{options}", whole(40))


def test_nan_is_refused_by_its_frame_and_leaves_no_trace():
    code = whole(40)
    decoder, llrs = make_decoder("turbo", code), noisy_frames(code, 30, 0)[1]
    expected, spoilt = decoder.decode(llrs), llrs.copy()
    spoilt[21, -1] = np.nan
    with refused("frame 21 holds NaN"):
        decoder.decode(spoilt)
    np.testing.assert_array_equal(decoder.decode(llrs), expected)
