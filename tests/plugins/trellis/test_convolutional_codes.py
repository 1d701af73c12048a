import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polarbench import InputError, gf2, make_code, make_crc
from polarbench_trellis import ConvolutionalCode
from polarbench_trellis.convolutional import puncturing
from references import trellis as reference
from support import refused, standard_vectors

seeds = st.integers(0, 10**6).map(np.random.default_rng)
ENDINGS = "zero", "tail-biting", "truncated"


def random_generators(rng, most_memory):
    memory = int(rng.integers(1, most_memory + 1))
    generators = rng.integers(1, 2 << memory, rng.integers(2, 9))
    generators[rng.integers(len(generators))] |= 1 << memory
    generators[rng.integers(len(generators))] |= 1
    return tuple(generators.tolist())


def test_the_shared_vectors():
    for example in standard_vectors("convolutional"):
        generators = "+".join(f"{int(taps, 2):o}" for taps in example["taps"])
        spec = f"conv:generators={generators},ending={example['termination'].removesuffix('-tail')}"
        code = make_code(spec, example["output_bits"], example["input_bits"])
        np.testing.assert_array_equal(code.encode(example["input"]), example["output"])


@given(seeds, st.sampled_from(ENDINGS))
def test_the_encoder_is_a_shift_register(rng, ending):
    generators, crc = random_generators(rng, 14), make_crc("crc6") if rng.random() < 0.5 else None
    feedback = max(generators) if ending != "tail-biting" and rng.random() < 0.5 else None
    code = ConvolutionalCode(int(rng.integers(1, 40)), generators, ending, crc, feedback)
    payloads = rng.integers(0, 2, (3, code.k), np.uint8)
    blocks = np.hstack([payloads, crc.checksum(payloads)]) if crc else payloads
    expected = [reference.convolved(each.tolist(), generators, ending, feedback) for each in blocks]
    np.testing.assert_array_equal(code.encode(payloads), expected)


@pytest.mark.parametrize("pattern", ["11", "1110", "111001", "1110011001"])
def test_even_puncturing_has_the_patterns_of_wi_fi(pattern):
    size = 120 * pattern.count("1") // len(pattern), 54
    payloads = np.random.default_rng(0).integers(0, 2, (8, 54), np.uint8)
    whole = make_code("conv", 120, 54).encode(payloads)
    expected = whole[:, np.resize([each == "1" for each in pattern], 120)]
    for spec in "conv", f"conv:pattern={pattern}":
        np.testing.assert_array_equal(make_code(spec, *size).encode(payloads), expected)


@given(st.integers(2, 60), st.integers(2, 8), st.integers(2, 700))
def test_any_length_is_spread_evenly(steps, outputs, n):
    sent = puncturing.evenly(steps, outputs, n)
    copies = np.bincount(sent, minlength=steps * outputs).reshape(steps, outputs)
    assert len(sent) == n
    assert np.ptp(copies.sum(axis=1)) <= 1
    assert np.ptp(copies, axis=1).max() <= 1


@pytest.mark.parametrize("ending", ENDINGS)
def test_lost_blocks_are_found_just_where_the_rank_falls(ending):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(200):
        generators = random_generators(rng, 5)
        longer = 2 * max(generators) + 1 if ending != "tail-biting" and rng.random() < 0.3 else None
        code = ConvolutionalCode(int(rng.integers(1, 14)), generators, ending, None, longer)
        is_sent = rng.random(code.n) < rng.choice([1.5 / len(code.generators), 1])
        is_sent[0] = True
        loses = puncturing.loses_a_block(
            code.generators, code.memory, ending, is_sent.reshape(code.steps, -1)
        )
        assert loses == (gf2.rank(code.generator_matrix()[:, is_sent]) < code.k)
        verdicts.append(loses)
    assert 10 < sum(verdicts) < 190


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("generators=133", "2 to 8 generators"),
        ("generators=138+171", "give octal numbers"),
        ("generators=0+7", "give octal numbers"),
        ("generators=554+744", "as in generators=133.171"),
        ("generators=1+1", "memory 0"),
        ("generators=133331+171111", "memory 15"),
        ("feedback=13", "needs the 7 bits"),
        ("feedback=133,ending=tail-biting", "leave feedback out"),
        ("pattern=1110", "give n=105"),
        ("pattern=000", "0s and 1s"),
        ("generators=3+5,ending=tail-biting", "two blocks one codeword"),
        ("generators=7+5,feedback=13,ending=truncated", "two blocks one codeword"),
    ],
)
def test_what_makes_no_code_is_refused(options, message):
    with refused(message):
        make_code(f"conv:{options}", 128, 64)


def test_too_few_bits_for_the_crc_are_refused():
    with pytest.raises(InputError, match="raise n"):
        make_code("conv:crc=crc16", 70, 64)
