"""The turbo code of LTE. Clauses are those of 3GPP TS 36.212."""

from __future__ import annotations

import functools
from importlib import resources

import numpy as np

from polarbench import Code, Crc, InputError, Option, WrappedCode, simd
from polarbench_trellis.blocks import Blocks, crc_of

TAIL_BITS = 12
_COLUMNS = 32  # of the sub-block interleaver


@functools.cache
def _coefficients() -> dict[int, tuple[int, int]]:
    """Table 5.1.3-3: f1 and f2 for each K."""
    text = resources.files(__package__).joinpath("lte_qpp.csv").read_text()
    rows = np.loadtxt(text.splitlines(), np.int64, delimiter=",", skiprows=1).tolist()
    return {size: (f1, f2) for size, f1, f2 in rows}


def _check_size(k: int, crc_width: int) -> None:
    payloads = [size - crc_width for size in _coefficients() if size > crc_width]
    if k not in payloads:
        nearest = [x for x in payloads if x < k][-1:] + [x for x in payloads if x > k][:1]
        block = f"k={k} and its CRC make {k + crc_width} bits, which" if crc_width else f"k={k}"
        raise InputError(
            f"{block} is none of the 188 block sizes of LTE's turbo code (TS 36.212, table "
            f"5.1.3-3): give {' or '.join(f'k={each}' for each in nearest)}"
        )


class TurboCode(Code):
    """The mother code of `lte-turbo`, for which a decoder of that family is built.

    The block of K bits is the payload and then any CRC. A codeword has K triples of a bit of the
    block, the first encoder's parity and the second's. Then follow three pairs of an input and its
    parity that end the first encoder, and three that end the second. The decoder gets an LLR of 0
    for a punctured bit.
    """

    name = family = "lte-turbo"
    linear = thread_safe = True

    interleaver: np.ndarray
    """At step i, the second encoder reads bit `interleaver[i]` of the block."""

    def __init__(self, k: int, crc: Crc | None = None) -> None:
        _check_size(k, crc.width if crc else 0)
        self.crc, self.blocks = crc, Blocks(k, crc)
        size = self.blocks.size
        super().__init__(3 * size + TAIL_BITS, k)
        (f1, f2), steps = _coefficients()[size], np.arange(size, dtype=np.int64)
        self.interleaver = (f1 * steps + f2 * steps**2) % size
        self.interleaver.flags.writeable = False

    def structure(self) -> dict[str, np.ndarray]:
        return {"interleaver": self.interleaver.astype(np.int32)}

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        blocks = self.blocks.of(payload)
        words = np.empty((len(blocks), self.n), np.uint8)
        _encode(self.interleaver.astype(np.uint16), blocks, words)
        return words


@simd.inline
def _step(cells: tuple[int, int, int], bit: int) -> tuple[tuple[int, int, int], int]:
    """5.1.3.2.1: the feedback is 1 + D² + D³, and the parity 1 + D + D³."""
    a, b, c = cells
    return (bit ^ b ^ c, a, b), bit ^ a ^ b


@simd.lean_kernel
def _encode(interleaver: np.ndarray, blocks: np.ndarray, words: np.ndarray) -> None:
    size, order = len(interleaver), simd.pointer(interleaver)
    for frame in range(len(blocks)):
        block, word = (
            simd.pointer(blocks) + frame * size,
            simd.pointer(words) + frame * words.shape[1],
        )
        first = second = 0, 0, 0
        for i in range(size):
            word[0] = bit = block[i]
            first, word[1] = _step(first, np.int64(bit))
            second, word[2] = _step(second, np.int64(block[order[i]]))
            word = word + 3
        for cells in first, second:
            for _ in range(3):
                word[0] = ending = cells[1] ^ cells[2]
                cells, word[1] = _step(cells, ending)
                word = word + 2


def _circular_buffer(length: int, rv: int) -> np.ndarray:
    """5.1.4.1: one turn of it, as positions in the codeword, whose three streams alternate."""
    stream = length // 3
    rows = -(-stream // _COLUMNS)
    dummies = rows * _COLUMNS - stream
    columns = np.arange(_COLUMNS).reshape([2] * 5).T.ravel()  # table 5.1.4-1 reverses the bits
    places = np.add.outer(columns, _COLUMNS * np.arange(rows)).ravel()
    first, third = 3 * (places - dummies), 3 * ((places + 1) % len(places) - dummies) + 2
    buffer = np.append(first, np.column_stack([first + 1, third]))
    buffer = np.roll(buffer, -rows * (2 * -(-len(buffer) // (8 * rows)) * rv + 2))
    return buffer[buffer >= 0]


class LteTurbo(WrappedCode):
    """LTE's turbo code, in its 188 block sizes, with the standard's rate matching.

    It is the parallel concatenation of two recursive encoders of eight states, with the quadratic
    permutation polynomial (QPP) interleaver of 3GPP TS 36.212, 5.1.3.2. The block size K is k plus
    the bits of the `crc`. It runs from 40 to 6144, and a size that the standard lacks is refused,
    with the nearest that it has. A frame is one code block, without segmentation or filler bits.
    LTE itself uses `crc=crc24a`, or `crc24b` in a segment.

    With n = 3K + 12, the encoder's three streams are sent in turn, bit by bit. Any other n is
    reached by the rate matching of clause 5.1.4.1, which punctures or repeats, with the whole
    circular buffer. `rv` is its redundancy version, and one above 0 brings rate matching at every
    n. A frame is one transmission, so such a version may send too little of the block to decode.

    References:
        - C. Berrou, A. Glavieux and P. Thitimajshima, "Near Shannon limit error-correcting coding
          and decoding: turbo-codes", ICC, 1993.
        - J. Sun and O. Y. Takeshita, "Interleavers for turbo codes using permutation polynomials
          over integer rings", IEEE Trans. Inf. Theory 51(1), 2005.
    """

    name = family = "lte-turbo"
    other_names = "turbo", "lte", "4g", "pccc"
    linear = thread_safe = True
    options = (
        Option.crc("crc", "none", "the CRC that follows the payload, within the block"),
        Option.integer("rv", 0, "the redundancy version", 0, 3),
    )

    def __init__(self, n: int, k: int, crc: str, rv: int) -> None:
        mother = TurboCode(k, crc_of(crc))
        is_whole = n == mother.n and not rv
        super().__init__(mother, None if is_whole else np.resize(_circular_buffer(mother.n, rv), n))
        self.crc = mother.crc
