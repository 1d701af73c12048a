"""Narrow-sense BCH codes. Bit i of an integer is its polynomial's coefficient of x^i."""

from __future__ import annotations

import numpy as np

from polarbench import Code, InputError, Option, simd
from polarbench.simd import Workspace
from polarbench_linear.bch.field import PRIMITIVE, Field, conjugates, field_of

_MOST_ENTRIES = 1 << 26  # of the encoder's dense matrix


def _polynomial(text: str) -> str:
    if (number := int(text, 0)) < 0 or number.bit_length() - 1 not in PRIMITIVE:
        raise ValueError(text)
    return f"0x{number:X}"


def _generator_polynomial(field: Field, roots: list[int]) -> int:
    """The product of x + α^root."""
    product = np.ones(1, int)
    for root in roots:
        product = np.append(0, product) ^ np.append(field.powers[field.logs[product] + root], 0)
    return sum(1 << int(i) for i in np.flatnonzero(product))


def _parities(generator: int, k: int) -> np.ndarray:
    """For each payload bit, its remainder. Both have the highest power first."""
    width, remainders = generator.bit_length() - 1, []
    remainder = generator ^ 1 << width
    for _ in range(k):
        remainders.append(remainder.to_bytes(width // 8 + 1, "big"))
        remainder = min(remainder << 1, remainder << 1 ^ generator)
    octets = np.frombuffer(b"".join(reversed(remainders)), np.uint8).reshape(k, -1)
    return np.unpackbits(octets, axis=1)[:, -width:]


def _designs(n: int, order: int) -> dict[int, tuple[int, bool]]:
    """For each k, the classes of conjugate roots, and whether a bit of overall parity follows."""
    widths = np.cumsum([len(each) for each in conjugates(order)]).tolist()
    extensions = [False] * (n <= order) + [True] * (n != order)
    return {
        n - width - is_extended: (count, is_extended)
        for count, width in enumerate(widths, 1)
        for is_extended in extensions
        if 0 < (n - width - is_extended) * width <= _MOST_ENTRIES
    }


class Bch(Code):
    """A BCH code: of length 2^m - 1, extended by a bit of overall parity, or shortened.

    It is the narrow-sense binary code of Bose, Chaudhuri and Hocquenghem, for n up to 65536. Its
    generator polynomial has the roots α, α², α³ and so on with their conjugates, as many as leave k
    payload bits, where α is a primitive element of GF(2^m). With the fewest roots it is a Hamming
    code.

    | n | the code |
    | --- | --- |
    | 2^m - 1 | primitive |
    | 2^m | extended (eBCH), with the overall parity as its last bit |
    | any other | the next longer one with n - k parity bits, shortened by its first payload bits |

    So (72, 64) is a shortened extended Hamming code. `polynomial` names the field, and with it m.
    By default it is the customary one of the least m that fits, as in MATLAB. Another gives an
    equivalent code at full length, and a different shortened one.

    The code is systematic. The payload comes first, and the highest power of x first. A size that
    does not exist is refused, with the nearest that do, and k·(n - k) may be up to 2^26.
    `berlekamp-massey` decodes it algebraically. It is also the default code of `osd`, `orbgrand`
    and `ml`.

    References:
        - R. C. Bose and D. K. Ray-Chaudhuri, "On a class of error correcting binary group codes",
          Information and Control 3(1), 1960.
        - A. Hocquenghem, "Codes correcteurs d'erreurs", Chiffres 2, 1959.
    """

    name = family = "bch"
    other_names = "ebch", "hamming"
    linear = thread_safe = True
    options = (
        Option(
            "polynomial",
            None,
            "the field's primitive polynomial; the customary one",
            _polynomial,
            "one of degree 2 to 16 with its leading term, as in 0x11D",
        ),
    )

    def __init__(self, n: int, k: int, polynomial: str | None = None) -> None:
        super().__init__(n, k)
        least = PRIMITIVE[min(max((n - 1).bit_length(), 2), max(PRIMITIVE))]
        self.field = field_of(int(polynomial, 0) if polynomial else least)
        order = self.field.order
        if n > order + 1:
            raise InputError(
                f"a bch code over GF({order + 1}) cannot have n={n}: give n={order + 1} or less"
            )
        if k not in (designs := _designs(n, order)):
            sizes = sorted(designs)
            nearest = [x for x in sizes if x < k][-1:] + [x for x in sizes if x > k][:1]
            remedy = " or ".join(f"k={x}" for x in nearest) or "a larger n"
            cause = f"no bch code has n={n} and k={k}"
            if k * (n - k) > _MOST_ENTRIES:
                cause = f"bch builds codes with k·(n - k) up to 2^26, and not ({n}, {k})"
            raise InputError(f"{cause}: give {remedy}")
        count, self.is_extended = designs[k]
        classes = conjugates(order)
        self.t = (min(classes[count]) if count < len(classes) else order) // 2
        """The errors that it is designed to correct: α to α^(2t) are roots."""
        roots = [root for each in classes[:count] for root in each]
        parities = _parities(_generator_polynomial(self.field, roots), k)
        if self.is_extended:
            parities = np.column_stack([parities, 1 ^ np.bitwise_xor.reduce(parities, axis=1)])
        self._layout = Workspace(n=n, k=k, parities=simd.bit_matrix(simd.packed(parities.T)))

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        codewords = np.empty((len(payload), self.n), np.uint8)
        codewords[:, : self.k] = payload
        _add_parity(self._layout, np.zeros((2, simd.word_count(self.n)), np.int64), codewords)
        return codewords


@simd.lean_kernel
def _add_parity(code: Workspace, buffers: np.ndarray, codewords: np.ndarray) -> None:
    payload = simd.pointer(buffers)
    parity = payload + buffers.shape[1]
    for frame in range(len(codewords)):
        codeword = simd.pointer(codewords) + frame * code.n
        simd.pack_bits(codeword, code.k, payload)
        simd.multiply_bits(code.parities, payload, parity)
        simd.unpack_bits(parity, code.n - code.k, codeword + code.k)
