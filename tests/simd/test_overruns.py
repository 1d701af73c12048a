"""Kernels move whole vectors, which for short codes are longer than what they hold."""

import math

import numpy as np
import pytest

import polarbench
from polarbench import simd
from polarbench.simd import _memory
from support import noisy_frames

pytestmark = pytest.mark.kernels
MARGIN, MARK = 4096, 0xA5


@pytest.fixture
def margins(monkeypatch):
    """The marked bytes on both sides of every aligned array."""
    found = []

    def between_margins(shape, dtype):
        raw = np.full(math.prod(shape) * np.dtype(dtype).itemsize + 2 * MARGIN, MARK, np.uint8)
        found.extend([raw[:MARGIN], raw[-MARGIN:]])
        return raw[MARGIN:-MARGIN].view(dtype).reshape(shape)

    for module in simd, _memory:
        monkeypatch.setattr(module, "aligned_empty", between_margins)
    return found


@pytest.mark.parametrize("precision", ["f32", "i16", "i8"])
@pytest.mark.parametrize("decoder", ["fast-ssc:", *(f"ssc-list:L={L}," for L in (1, 2, 3, 8, 32))])
def test_no_kernel_writes_beside_its_rows(decoder, precision, margins):
    for n in 2, 4, 7, 8, 16, 32, 64, 100:
        code = polarbench.make_code("polar:crc=none,construction=5g", n, n // 2)
        built = polarbench.make_decoder(f"{decoder}precision={precision}", code)
        _, llrs = noisy_frames(code, 67, 1)
        for frames in 1, 3, 67:
            built.decode(llrs[:frames])
    assert margins
    assert all((margin == MARK).all() for margin in margins)
