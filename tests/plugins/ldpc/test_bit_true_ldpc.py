import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_block_kernel import lifted, seeds

from polarbench import make_code, make_decoder
from references import bit_true as reference
from references.ldpc import dense
from support import noisy_frames, refused, slow

MATRICES = {
    "rotated": lambda rng: lifted(rng, rng.integers(17, 40)),
    "shuffled": lambda rng: lifted(rng, 1 << rng.integers(1, 5), is_xor=True),
    "grown": lambda rng: make_code("ldpc", 61, int(rng.integers(20, 45))),
}


@pytest.mark.parametrize(
    ("matrix", "sums"),
    [
        ("rotated", (5, 8)),
        *(slow(matrix, (5, 8)) for matrix in ("shuffled", "grown")),
        *(slow(matrix, (9, 16)) for matrix in MATRICES),
    ],
)
@settings(max_examples=25)
@given(seeds, st.data())
def test_min_sum_equals_the_integer_reference(matrix, sums, rng, data):
    code, sum_bits = MATRICES[matrix](rng), data.draw(st.integers(*sums))
    bits = data.draw(st.integers(sum_bits - 2, sum_bits))
    message_bits = data.draw(st.integers(sum_bits - 3, sum_bits - 1))
    fraction, layered = bits - data.draw(st.integers(2, 4)), data.draw(st.booleans())
    scale, offset = data.draw(
        st.sampled_from([(1, 0), (0.5, 0), (0.75, 0), (0.83, 0), (1, 1), (1, 2)])
    )
    decoder = make_decoder(
        f"ldpc:iterations=6,llr-bits={bits},llr-fraction={fraction},sum-bits={sum_bits}",
        code,
        message_bits=message_bits,
        schedule="layered" if layered else "flooding",
        **{"rule": "offset", "offset": offset / 2**fraction} if offset else {"scale": scale},
    )
    _, llrs = noisy_frames(code, 7, 3.0)
    llrs[0, ::7] *= np.inf
    rules = sum_bits, message_bits, scale, offset, 6, layered
    wanted = [
        reference.min_sum(dense(code), reference.quantised(x, bits, fraction), *rules) for x in llrs
    ]
    beliefs, iterations = map(np.array, zip(*wanted, strict=True))
    np.testing.assert_array_equal(decoder.decode(llrs), beliefs[:, code.payload_positions] < 0)
    np.testing.assert_array_equal(decoder.details()["iterations"], iterations)
    np.testing.assert_array_equal(decoder.decode_soft(llrs) * 2.0**fraction, beliefs)


@pytest.mark.parametrize(
    ("options", "settled"),
    [
        ("llr-bits=6", "llr-fraction=2,sum-bits=8,message-bits=6"),
        ("llr-bits=4,message-bits=6", "llr-fraction=0,sum-bits=8,message-bits=6"),
        ("llr-bits=5,rule=offset,offset=0.4", "offset=0.5"),
    ],
)
def test_the_spec_names_what_was_settled(options, settled):
    code = make_code("nr-ldpc", 600, 300)
    decoder = make_decoder(f"ldpc:{options}", code)
    assert settled in decoder.spec
    assert make_decoder(decoder.spec, code).spec == decoder.spec


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("message-bits=5", "add llr-bits"),
        ("llr-bits=6,rule=sum-product", "floating point only"),
        ("llr-bits=6,sum-bits=6,message-bits=6", "would wipe out a belief"),
        ("llr-bits=12,message-bits=15", "one bit of room"),
        ("llr-bits=4,rule=offset,offset=0.3", "would round to 0"),
        ("llr-bits=4,llr-fraction=4,rule=offset,offset=0.5", "even the largest LLR, 0.4375"),
        ("llr-bits=2", "with scale=0.5, even the largest LLR"),
    ],
)
def test_widths_that_cannot_work_are_refused(options, reason):
    with refused(reason):
        make_decoder(f"ldpc:{options}", make_code("802.3an"))
