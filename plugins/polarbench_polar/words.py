"""Between payloads and packed codewords: the polar transform, the CRC and bit selection."""

from __future__ import annotations

import numpy as np

from polarbench import Crc, simd
from polarbench.simd import Pointer, Workspace, inline

# For each stage within a word, the bits that are the left input of a butterfly.
_LEFT_INPUTS = (
    0x5555555555555555,
    0x3333333333333333,
    0x0F0F0F0F0F0F0F0F,
    0x00FF00FF00FF00FF,
    0x0000FFFF0000FFFF,
    0x00000000FFFFFFFF,
)
_WORDS_PER_ROW = 4  # 256 bits


def _row_count(n: int) -> int:
    return -(-simd.word_count(n) // _WORDS_PER_ROW)


def word_buffer(n: int, frames: int = 1) -> np.ndarray:
    """Zeroed room for packed frames, each with a spare row for whole-vector access."""
    return simd.rows(frames * (_row_count(n) + 1), np.int64).reshape(-1)


def crc_checks(frozen: np.ndarray, crc: Crc | None, inverse: np.ndarray | None) -> np.ndarray:
    """A row for each CRC bit, with the positions whose sum is the same in every right word."""
    checks = np.zeros((crc.width if crc else 0, len(frozen)), np.uint8)
    if crc:
        k = int(np.count_nonzero(~frozen)) - crc.width
        plain = np.hstack([np.asarray(crc.matrix(k)), np.eye(crc.width, dtype=np.uint8)])
        checks[:, ~frozen] = plain if inverse is None else plain @ inverse & 1
    return checks


def layout(
    frozen: np.ndarray,
    sent: slice,
    k: int,
    crc: Crc | None,
    systematic: bool,
    inverse: np.ndarray | None = None,
) -> Workspace:
    """The unfrozen positions hold the payload and then its CRC, or `inverse` times them does."""
    n, unfrozen = len(frozen), np.flatnonzero(~frozen)

    def mask(positions: np.ndarray) -> np.ndarray:
        words = word_buffer(n)
        words[: simd.word_count(n)] = simd.packed(np.isin(np.arange(n), positions))
        return words

    offset = simd.packed(np.asarray(crc.checksum(np.zeros((1, k), np.uint8)))[0])[0] if crc else 0
    to_payload = np.zeros((0, k), np.uint8) if inverse is None else inverse[:k]
    return Workspace(
        n=n,
        sent=sent.stop - sent.start,
        k=k,
        words=simd.word_count(n),
        rows=_row_count(n),
        systematic=systematic,
        unfrozen=mask(unfrozen),
        payload=mask(unfrozen[:k] if inverse is None else unfrozen),
        crc=mask(unfrozen[k:]),
        crc_checks=simd.bit_matrix(simd.packed(crc_checks(frozen, crc, inverse))),
        crc_offset=offset,
        to_payload=simd.bit_matrix(simd.packed(to_payload)),
    )


@inline
def _as_rows(words: Pointer) -> Pointer:
    return simd.as_rows(words, _WORDS_PER_ROW)


@inline
def _transform(code: Workspace, words: Pointer) -> None:
    """Multiply by the Kronecker power of [[1, 0], [1, 1]], which is its own inverse."""
    rows, count = _as_rows(words), code.rows
    lane = simd.lane_indices(rows)
    for i in range(count):
        row = simd.reinterpret(rows[i], np.uint64)
        for stage in range(len(_LEFT_INPUTS)):
            row ^= (row >> (1 << stage)) & _LEFT_INPUTS[stage]
        bits = simd.reinterpret(row, np.int64)
        for distance in (1, 2):
            bits ^= simd.permute(bits, lane ^ distance) & ((lane & distance) == 0)
        rows[i] = bits
        simd.keep_rolled()
    half = 1
    while half < count:
        for pair in range(count >> 1):
            i = pair + (pair & -half)
            rows[i] ^= rows[i + half]
            simd.keep_rolled()
        half *= 2


@inline
def _crc_syndrome(code: Workspace, message: Pointer, scratch: Pointer) -> int:
    scratch[0] = 0
    simd.multiply_bits(code.crc_checks, message, scratch)
    return scratch[0] ^ code.crc_offset


@inline
def to_message(code: Workspace, words: Pointer, scratch: Pointer) -> bool:
    """Turn a decoded codeword into the word that holds the payload. Says if its CRC is right."""
    if not code.systematic:
        words[0] &= (1 << code.n) - 1 if code.n < 64 else -1
        _transform(code, words)
    return _crc_syndrome(code, words, scratch) == 0


@inline
def write_payload(code: Workspace, message: Pointer, scratch: Pointer, payload: Pointer) -> None:
    """This may overwrite `message`."""
    simd.extract_bits(message, code.payload, code.words, scratch)
    if code.to_payload.blocks:
        simd.multiply_bits(code.to_payload, scratch, message)
        scratch = message
    simd.unpack_bits(scratch, code.k, payload)


@inline
def _solve_systematic(code: Workspace, message: Pointer, step: Pointer, codeword: Pointer) -> None:
    """Find the codeword that equals `message` in the unfrozen positions.

    Each round feeds back what is still wrong. The generator is triangular, so any frozen set
    takes at most log2(n) + 1 rounds; constructed ones take two.
    """
    wanted, unfrozen = _as_rows(message), _as_rows(code.unfrozen)
    steps, found = _as_rows(step), _as_rows(codeword)
    for i in range(code.rows):
        steps[i], found[i] = wanted[i] & unfrozen[i], 0
        simd.keep_rolled()
    while True:
        _transform(code, step)
        wrong = simd.full(steps, 0)
        for i in range(code.rows):
            found[i] = row = found[i] ^ steps[i]
            steps[i] = row = (row ^ wanted[i]) & unfrozen[i]
            wrong |= row
            simd.keep_rolled()
        if not simd.any_set(wrong != 0):
            return


@simd.lean_kernel
def encode(code: Workspace, payloads: np.ndarray, buffers: np.ndarray, out: np.ndarray) -> None:
    """`buffers` is a `word_buffer` of four frames."""
    stride = len(buffers) // 4
    scratch = simd.pointer(buffers)
    message, step, codeword = scratch + stride, scratch + 2 * stride, scratch + 3 * stride
    for frame in range(len(payloads)):
        for i in range(code.rows):
            _as_rows(message)[i] = 0
        simd.pack_bits(simd.pointer(payloads) + frame * code.k, code.k, scratch)
        simd.deposit_bits(scratch, code.payload, code.words, message)
        if code.crc_checks.blocks:
            scratch[0] = _crc_syndrome(code, message, scratch)
            simd.deposit_bits(scratch, code.crc, code.words, message)
        if code.systematic:
            _solve_systematic(code, message, step, codeword)
        else:
            _transform(code, message)
        bits = simd.pointer(out) + frame * code.n
        simd.unpack_bits(codeword if code.systematic else message, code.n, bits)


@simd.lean_kernel
def read_out(
    code: Workspace, bits: np.ndarray, buffers: np.ndarray, payloads: np.ndarray, valid: np.ndarray
) -> None:
    """`buffers` is a `word_buffer` of two frames."""
    scratch = simd.pointer(buffers)
    word = scratch + len(buffers) // 2
    for frame in range(len(bits)):
        simd.pack_bits(simd.pointer(bits) + frame * code.n, code.n, word)
        valid[frame] = to_message(code, word, scratch)
        write_payload(code, word, scratch, simd.pointer(payloads) + frame * code.k)
