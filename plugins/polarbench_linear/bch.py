"""Primitive, narrow-sense BCH codes. Bit i of an integer is its polynomial's coefficient of x^i."""

from __future__ import annotations

import numpy as np

from polarbench import Code, InputError, simd
from polarbench.simd import Workspace

# The customary primitive polynomial for each m. Another would only permute the positions.
_PRIMITIVE = dict(enumerate((7, 11, 19, 37, 67, 137, 285, 529, 1033, 2053, 4179, 8219), 2))


def _conjugates(length: int) -> list[set[int]]:
    """The exponents of α that share a minimal polynomial, in the order that BCH codes add them."""
    classes, seen = [], set[int]()
    for exponent in range(1, length):
        if exponent not in seen:
            classes.append({(exponent << i) % length for i in range(length.bit_length())})
            seen |= classes[-1]
    return classes


def _generator_polynomial(m: int, roots: list[int]) -> int:
    """The product of x + α^root."""
    powers = [1]
    for _ in range(2**m - 2):
        powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ _PRIMITIVE[m]))
    logs = np.zeros(2**m, int)
    logs[powers] = range(len(powers))
    exponentials, product = np.array(2 * powers), np.ones(1, int)
    for root in roots:
        scaled = np.where(product, exponentials[logs[product] + root], 0)
        product = np.append(0, product) ^ np.append(scaled, 0)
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


def _nearest(name: str, wanted: int, existing: list[int]) -> str:
    below, above = [x for x in existing if x < wanted], [x for x in existing if x > wanted]
    return " or ".join(f"{name}={x}" for x in sorted(below)[-1:] + sorted(above)[:1])


class Bch(Code):
    """A BCH code of length 2^m - 1, or of length 2^m with a bit of overall parity.

    It is the primitive, narrow-sense binary code of Bose, Chaudhuri and Hocquenghem, for n up to
    8192. Its generator polynomial has the roots α, α², α³ and so on with their conjugates, as many
    as leave k payload bits, where α is a primitive element of GF(2^m). With the fewest roots it is
    a Hamming code. At length 2^m it is the extended code (eBCH), whose last bit is the overall
    parity.

    The code is systematic. The payload comes first, and the highest power of x first. A size that
    does not exist is refused, with the nearest that do. There is no algebraic decoder: use `osd`,
    `orbgrand` or `ml`, whose default code it is.

    References:
        - R. C. Bose and D. K. Ray-Chaudhuri, "On a class of error correcting binary group codes",
          Information and Control 3(1), 1960.
        - A. Hocquenghem, "Codes correcteurs d'erreurs", Chiffres 2, 1959.
    """

    name = family = "bch"
    other_names = "ebch", "hamming"
    linear = thread_safe = True

    def __init__(self, n: int, k: int) -> None:
        super().__init__(n, k)
        degrees = {2**m - short: m for m in _PRIMITIVE for short in (1, 0)}
        if n not in degrees:
            raise InputError(
                f"bch has the lengths 2^m - 1 and 2^m, up to {max(degrees)}, and not n={n}: "
                f"give {_nearest('n', n, list(degrees))}"
            )
        length = 2 ** degrees[n] - 1
        classes = _conjugates(length)
        sizes = (length - np.cumsum([len(each) for each in classes])).tolist()
        if k not in sizes:
            raise InputError(f"no bch code has n={n} and k={k}: give {_nearest('k', k, sizes)}")
        roots = [root for each in classes[: sizes.index(k) + 1] for root in each]
        parities = _parities(_generator_polynomial(degrees[n], roots), k)
        if n > length:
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
