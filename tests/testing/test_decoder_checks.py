import sys

import numpy as np
import pytest

import polarbench
from support import HARD_DECISION, call, refused, write


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry",
    [
        *("sc", "ssc", "sc-list", "ssc-list:rate1=chase", "adaptive-sc-list", "ldpc@802.3an"),
        *("fast-ssc:llr-bits=6", "ldpc:llr-bits=6"),
        *("ldpc:rule=sum-product", "ldpc:rule=offset,schedule=layered"),
        *(
            f"{name}:precision={p}"
            for name in ("fast-ssc", "ssc-list", "adaptive-ssc-list", "ldpc")
            for p in ("f32", "i16", "i8")
        ),
    ],
)
def test_built_in_decoders_pass_the_check(entry, capsys):
    call(f"check {entry}")
    count = 12 + ("list" in entry or "ldpc" in entry)  # which have soft output
    assert [line[:2] for line in capsys.readouterr().out.splitlines()] == ["ok"] * count


@pytest.mark.slow
@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(
    "arguments",
    [
        "viterbi",
        "viterbi:L=8@conv:ending=tail-biting,crc=crc6",
        "bcjr",
        "bcjr:rule=max-log@conv:ending=tail-biting",
        "turbo",
        "turbo:rule=exact",
        "turbo:precision=i8@lte-turbo:crc=crc24a",
        "turbo:llr-bits=6",
        "berlekamp-massey:chase=3",
        "ldpc:schedule=layered@dvb-s2:frame=short,rate=8/9",
        "--code conv:ending=tail-biting,crc=crc8",
        "--code lte-turbo",
        "--code bch -n 100 -k 72",
        "--code dvb-s2:frame=short",
    ],
)
def test_the_other_families_pass_the_check(arguments, capsys):
    call(f"check {arguments}")
    lines = [line for line in capsys.readouterr().out.splitlines() if "tiny codes" not in line]
    assert {line[:2] for line in lines} == {"ok"}


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(
    ("soft", "fault"),
    [
        (lambda llrs: -llrs, "wrong sign"),
        (lambda llrs: 2 * llrs - llrs, "returned NaN"),
        (lambda llrs: llrs[:, 1:], "an LLR for each transmitted bit"),
    ],
)
def test_faulty_soft_output_is_found(soft, fault):
    class Soft(polarbench.Decoder):
        name, family = "soft", "uncoded"

        def decode_batch(self, llrs):
            return (llrs < 0).astype(np.uint8)

        def decode_soft_batch(self, llrs):
            return soft(llrs), self.decode_batch(llrs)

    with pytest.raises(AssertionError, match=f"soft output.*{fault}"):
        polarbench.check(Soft, n=8, k=8)


def flawed(decode):
    class Flawed(polarbench.Decoder):
        name, family = "flawed", "polar"

        def __init__(self, code):
            super().__init__(code)
            self.sc = polarbench.make_decoder("sc", code)
            self.rng = np.random.default_rng()

        def decode_batch(self, llrs):
            return decode(self, self.sc.decode, llrs)

    return Flawed


def signs_only(code, llrs):
    return code.read_out(code.root_llrs(llrs) < 0)[0]


def zeros_on_failure(self, sc, llrs):
    return sc(llrs) * np.reshape(self.sc.details().get("valid", True), (-1, 1))


@pytest.mark.parametrize(
    ("decode", "finding"),
    [
        (lambda self, sc, x: sc(x).astype(int), "shapes and types: got int64"),
        (lambda self, sc, x: sc(x)[:, 1:], "shapes and types: got"),
        (lambda self, sc, x: 255 * sc(x), "value 255"),
        (lambda self, sc, x: sc(-x), "LLR sign"),
        (lambda self, sc, x: sc(x)[:, ::-1], "noiseless frames"),
        (lambda self, sc, x: signs_only(self.code, x), "corrects nothing.* at 64 of 128"),
        (lambda self, sc, x: sc(x + 0.3 * np.tanh(x[0])), "batch against single"),
        (lambda self, sc, x: sc(x + self.rng.uniform(-1, 1, x.shape)), "repeatability"),
        (lambda self, sc, x: sc(np.clip(x, -50, 50, out=x)), "input left unchanged"),
        (lambda self, sc, x: sc(x / abs(x).clip(0, 1)), "zero LLRs"),
        (lambda self, sc, x: sc((4 * x).astype(np.int8)), "huge LLRs"),
        (lambda self, sc, x: sc(x + 0 * x), "infinite LLRs"),
        (lambda self, sc, x: sc(x + 0.6), "bias toward"),
        (zeros_on_failure, "bias toward"),
        (lambda self, sc, x: sc(x) if x[0, 63] == x[0, 63] else None, "tiny codes"),
    ],
)
def test_the_check_names_each_flaw(decode, finding, in_this_process):
    with pytest.raises(AssertionError, match=finding):
        polarbench.check(flawed(decode))


def systematic(generator):
    """A code, and a decoder that reads off the payload's signs."""

    class Own(polarbench.Code):
        name = family = "own"

        @classmethod
        def fixed_size(cls):
            return np.shape(generator)[::-1]

        def encode_batch(self, payload):
            return payload @ np.array(generator, np.uint8) % 2

    class Signs(polarbench.Decoder):
        name, family = "signs", "own"

        def decode_batch(self, llrs):
            return (llrs[:, : self.code.k] < 0).astype(np.uint8)

    return Own, Signs


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parity", "can_correct"),
    [
        ([[], [], []], False),
        ([[1], [1], [1]], False),
        ([[1, 0], [0, 1]], False),
        ([[1, 1]], True),
        ([[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]], True),
    ],
)
def test_correction_is_owed_where_the_code_allows_it(parity, can_correct, in_this_process):
    code, decoder = systematic(np.hstack([np.eye(len(parity)), parity]))
    if can_correct:
        with pytest.raises(AssertionError, match="error correction: it corrects nothing"):
            polarbench.check(decoder, code=code)
    else:
        polarbench.check(decoder, code=code)


@pytest.mark.parametrize("arguments", ["sc@polar:crc=none -n 64 -k 64", "sc -n 64 -k 32"])
def test_a_crc_alone_is_not_expected_to_correct(arguments, capsys):
    assert not call(f"check {arguments}")
    assert "skip  error correction: this code cannot correct" in capsys.readouterr().out


def test_a_long_code_must_be_corrected_too(in_this_process):
    with pytest.raises(AssertionError, match="corrects nothing"):
        polarbench.check(flawed(lambda self, sc, x: signs_only(self.code, x)), 1024, 256)


def test_a_trained_decoder_may_refuse_other_sizes(in_this_process):
    class Trained(flawed(lambda self, sc, x: sc(x))):
        def __init__(self, code):
            if (code.n, code.k) != (256, 128):
                raise polarbench.InputError("it was trained for (256, 128)")
            super().__init__(code)

    polarbench.check(Trained, 256, 128)
    with refused("trained for .* -n and -k"):
        polarbench.check(Trained)


def test_a_code_that_raises_takes_the_blame(in_this_process):
    code, decoder = systematic([[1, 1, 1]])
    code.encode_batch = lambda self, payload: 1 / 0
    with pytest.raises(AssertionError, match="the code own raised ZeroDivisionError"):
        polarbench.check(decoder, plugins=[code])


def plugin(line):
    return write("hard.py", HARD_DECISION.replace("return", f"{line}\n            return"))


def test_a_crash_names_the_check_that_it_came_in(capsys):
    crash = "if np.isinf(llrs).any(): import os; os.abort()"
    assert call(f"check hard --plugin {plugin(crash)}") == 1
    lines = capsys.readouterr().out
    assert "ok    repeatability" in lines
    cause = "" if sys.platform == "win32" else " with SIGABRT"
    assert f"FAIL  input left unchanged: hard ended its process{cause}" in lines


def test_an_error_of_numba_keeps_its_lines(capsys, in_this_process):
    mistake = "import numba; numba.njit(lambda x: x.absent)(llrs)"
    assert call(f"check hard --plugin {plugin(mistake)}") == 1
    text = capsys.readouterr().out
    assert "the decoder hard raised TypingError" in text
    assert "\n      Unknown attribute 'absent'" in text
    assert "\\n" not in text


def test_a_class_that_cannot_travel_is_still_checked():
    stream = (value for value in range(3))
    with pytest.raises(AssertionError, match="LLR sign"):
        polarbench.check(flawed(lambda self, sc, x: stream and sc(-x)))
