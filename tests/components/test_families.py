"""Decoders of several families or of any linear code, and the matrices that those rely on."""

import itertools

import numpy as np
import pytest

import polarbench
import toys
from polarbench.components.entries import resolve_entries
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded
from support import refused


class Nearest(polarbench.Decoder):
    name, family, thread_safe = "nearest", ("repeat", "linear"), True

    def __init__(self, code):
        super().__init__(code)
        self.payloads = all_words(code.k)
        offset = code.encode(self.payloads[0])
        self.signs = 1 - 2.0 * (self.payloads @ code.generator_matrix() % 2 ^ offset)

    def decode_batch(self, llrs):
        return self.payloads[(llrs @ self.signs.T).argmax(axis=1)]


class Either(toys.Vote):
    name, family = "either", ("ldpc", "repeat")


class Table(polarbench.Code):
    name = family = "table"
    rows = np.array([[1, 1, 0, 1, 0, 0], [0, 1, 1, 0, 1, 0], [1, 1, 1, 0, 0, 1]], np.uint8)

    def encode_batch(self, payload):
        return payload @ self.rows % 2 ^ np.uint8([0, 1, 0, 0, 1, 1])


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


def code_of(entry, *codes):
    with plugins_loaded([*toys.TOYS, Nearest, Either]):
        (found,) = resolve_entries([entry], Recipe.parse("channel", "awgn"), 16, 4, codes)
    return found.code.component.name


def test_the_default_code_is_a_given_one_or_else_the_first_familys():
    assert code_of("either") == code_of("either", "polar") == "ldpc"
    assert code_of("either", "polar", "repeat") == "repeat"
    assert code_of("nearest") == code_of("nearest", "polar", "repeat") == "repeat"
    assert code_of("nearest", "polar") == code_of("nearest@polar", "ldpc") == "polar"
    with refused("any of the default codes: choose one, as in nearest@polar"):
        code_of("nearest", "polar", "ldpc")
    with refused("needs a code of the ldpc or repeat family, and polar is polar"):
        code_of("either@polar")


@pytest.mark.parametrize(
    "build",
    [
        lambda: Table(6, 3),
        lambda: polarbench.make_code("polar:crc=0x3/3", 11, 4),
        lambda: polarbench.WrappedCode(Table(6, 3), [0, 0, 1, -1, 1]),  # of rank 2
        lambda: polarbench.WrappedCode(Table(6, 3), [3, 4, 5]),
    ],
)
def test_the_matrices_describe_exactly_the_codewords(build):
    code = build()
    payloads, words = all_words(code.k), all_words(code.n)
    codewords, checks = code.encode(payloads), code.parity_check_matrix()
    assert np.array_equal(payloads @ code.generator_matrix() % 2 ^ codewords[0], codewords)
    passing = words[~((words ^ codewords[0]) @ checks.T % 2).any(axis=1)]
    assert np.array_equal(passing, np.unique(codewords, axis=0))
    assert len(passing) == 2 ** (code.n - len(checks))


def test_a_decoder_of_any_linear_code_gets_the_whole_of_a_wrapped_one():
    inner = Table(6, 3)
    inner.quirks = ("a twist",)
    code = polarbench.WrappedCode(inner, [5, 4, 3, 2, 1, 1, 0])
    decoder = Recipe.of(Nearest, {}).build(code)
    assert type(decoder) is Nearest
    assert np.array_equal(decoder.decode(1 - 2.0 * code.encode(all_words(3))), all_words(3))


@pytest.mark.parametrize("terms", [2, 40])
def test_a_code_that_is_not_linear_has_no_matrix(terms):
    class Product(Table):
        def encode_batch(self, payload):
            return np.column_stack([payload, payload[:, :terms].all(axis=1)]).astype(np.uint8)

    for matrix in Product(41, 40).generator_matrix, Product(41, 40).parity_check_matrix:
        with refused("table is not linear"):
            matrix()


def test_a_huge_matrix_is_refused_before_any_work():
    with refused(r"too large at \(1048576, 3\) for a dense parity-check matrix"):
        Table(1 << 20, 3).parity_check_matrix()


def test_check_holds_a_codes_own_matrices_to_its_encoder():
    from polarbench.testing import codes

    def fault(**matrices):
        own = type("Own", (Table,), {name: lambda _, m=m: m for name, m in matrices.items()})
        checklist = codes.checklist(Recipe.of(own, {}), 6, 3)
        try:
            checklist.others["its own matrices"](checklist.fixture())
        except codes.Fault as error:
            return str(error)
        return None

    checks = Table(6, 3).parity_check_matrix()
    assert fault(generator_matrix=Table.rows, parity_check_matrix=checks[::-1]) is None
    assert "not what the encoder does" in fault(generator_matrix=Table.rows[::-1])
    assert "no other word" in fault(parity_check_matrix=checks[[0, 1, 1]])
    assert "every codeword" in fault(parity_check_matrix=checks[:, ::-1])
