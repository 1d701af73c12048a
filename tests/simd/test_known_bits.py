"""The scale that fixed point gives a frame."""

import numpy as np
import pytest

from polarbench import make_code, make_decoder, simd
from support import noisy_frames


@simd.lean_kernel
def _load_all(work, llrs, factors):
    for frame in range(len(llrs)):
        start = simd.pointer(llrs) + frame * work.intake.n
        factors[frame] = simd.load_frame(work.intake, start, work.target)


def typical(llrs):
    """The magnitude that each frame is scaled by."""
    n = llrs.shape[1]
    work = simd.Workspace(intake=simd.intake(n, 1), target=simd.rows(n // 32 + 2, np.int8))
    factors = np.empty(len(llrs), np.float32)
    _load_all(work, np.ascontiguousarray(llrs, np.float32), factors)
    return 1 / factors


def awgn(n, mean=7):
    return np.random.default_rng(n).normal(mean, (2 * mean) ** 0.5, (40, n))


@pytest.mark.kernels
@pytest.mark.parametrize("n", [100, 256, 2048])
@pytest.mark.parametrize("magnitude", [80, 127, 1e6, 3e38])
@pytest.mark.parametrize("share", [0.01, 0.1, 0.3, 0.6, 0.85])
def test_known_bits_do_not_set_the_scale(n, magnitude, share):
    order = np.arange(n)
    for places in order, order[::-1], np.random.default_rng(0).permutation(n):
        known = places < share * n
        for llrs in awgn(n), np.sign(awgn(n)) * 3:
            expected = np.abs(llrs[:, ~known]).mean(1)
            llrs[:, known] = magnitude * (-1) ** order[known]
            np.testing.assert_allclose(typical(llrs), expected, rtol=0.2)


@pytest.mark.parametrize("n", [256, 2048])
def test_punctured_and_shortened_bits_do_not_set_the_scale(n):
    llrs = awgn(n)
    expected = np.abs(llrs[:, n // 4 : -n // 8]).mean(1)
    llrs[:, : n // 4], llrs[:, -n // 8 :] = 0, 1e30
    np.testing.assert_allclose(typical(llrs), expected, rtol=0.15)


def test_known_bits_of_several_sizes_and_in_other_units():
    llrs = awgn(256)
    expected = np.abs(llrs[:, 160:]).mean(1)
    llrs[:, :160] += 200
    np.testing.assert_allclose(typical(llrs), expected, rtol=1e-4)
    llrs[:, :160] = np.repeat([np.inf, 1e9, -1e4, 127], 40)
    np.testing.assert_allclose(typical(llrs), expected, rtol=1e-4)
    llrs[:, :160] = 127
    np.testing.assert_allclose(typical(llrs / 1000), expected / 1000, rtol=1e-4)


@pytest.mark.parametrize(
    "shape",
    [
        lambda llrs: llrs,
        lambda llrs: llrs * 1e6,
        np.sign,
        lambda llrs: llrs.clip(-0.5, 0.5),
        lambda llrs: np.rint(llrs * 64).clip(-127, 127),
        lambda llrs: np.where(np.abs(llrs) > 3, 7, 1.4),
    ],
)
def test_frames_without_known_bits_keep_their_mean(shape):
    llrs = shape(awgn(256))
    np.testing.assert_allclose(typical(llrs), np.abs(llrs).mean(1), rtol=0.1)


@pytest.mark.parametrize("erasure", [0, 1e-30, 1e-7, 0.01, 0.1])
def test_erasures_written_as_small_numbers_do_not_set_the_scale(erasure):
    for llrs in awgn(256), np.full((1, 256), 20.0):
        llrs[:, ::5] = erasure
        assert typical(llrs).min() > 2


@pytest.mark.parametrize("fixed", ["i8", "i16"])
@pytest.mark.parametrize(("spec", "family"), [("ldpc:scale=0.8,", "ldpc"), ("sc:", "polar")])
def test_fixed_point_decodes_a_frame_with_known_bits(spec, family, fixed):
    code = make_code(family, 256, 208)
    payloads, llrs = noisy_frames(code, 200, 4)
    known = np.random.default_rng(0).random(256) < 0.6
    llrs[:, known] = 1e6 * (1 - 2.0 * code.encode(payloads))[:, known]
    exact, rounded = (
        (make_decoder(f"{spec}precision={precision}", code).decode(llrs) != payloads).any(1).sum()
        for precision in ("f32", fixed)
    )
    assert rounded <= exact + 3 < 50
