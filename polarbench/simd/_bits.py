"""Packed bits: bit i of a frame is bit `i % 64` of its int64 word `i // 64`."""

from __future__ import annotations

import numpy as np

from polarbench.simd._arithmetic import reinterpret
from polarbench.simd._jit import inline
from polarbench.simd._lanes import bits_to_mask, full, mask_to_bits
from polarbench.simd._memory import Workspace, as_rows, as_scalars, rows
from polarbench.simd._types import Pointer
from polarbench.simd._words import compressed, count_ones, expanded, shift_down


def word_count(bits: int) -> int:
    """The int64 words that hold this many bits."""
    return -(-bits // 64)


def packed(bits: np.ndarray) -> np.ndarray:
    """An array of 0 and 1 as int64 words along its last axis.

    Bit i becomes bit `i % 64` of word `i // 64`, and zeros fill the last word. So the shape
    (..., n) becomes (..., word_count(n)).
    """
    padding = [(0, 0)] * (bits.ndim - 1) + [(0, -bits.shape[-1] % 64)]
    octets = np.packbits(np.pad(bits, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(octets).view(np.int64)


@inline
def pack_bits(bits: Pointer, count: int, words: Pointer) -> None:
    """Pack `count` bytes of 0 and 1 from `bits` into the int64 `words`, as `packed` does.

    `count` is at least 1. The rest of the last word is cleared.
    """
    halves = as_scalars(words, np.uint32)
    source = as_rows(bits, 32)
    words[(count - 1) >> 6] = 0
    for i in range(count >> 5):
        halves[i] = mask_to_bits(source[i] != 0)
    tail = np.int64(0)
    for i in range(count & ~31, count):
        tail |= np.int64(bits[i] != 0) << (i & 31)
    if count & 31:
        halves[count >> 5] = tail


@inline
def unpack_bits(words: Pointer, count: int, bits: Pointer) -> None:
    """Write the first `count` bits of the int64 `words` to `bits`, as bytes of 0 and 1."""
    if count < 32:
        for i in range(count):
            bits[i] = (words[0] >> i) & 1
        return
    halves = as_scalars(words, np.uint32)
    target = as_rows(bits, 32)
    for i in range(count >> 5):
        target[i] = reinterpret(bits_to_mask(halves[i], target) & 1, np.uint8)
    if count & 31:  # the last 32 bits, overlapping those already written
        whole = count >> 5
        last = ((np.int64(halves[whole]) << 32) | np.int64(halves[whole - 1])) >> (count & 31)
        as_rows(bits + (count - 32), 32)[0] = reinterpret(bits_to_mask(last, target) & 1, np.uint8)


@inline
def extract_bits(words: Pointer, masks: Pointer, count: int, selected: Pointer) -> None:
    """Gather the bits of `words` where `masks` has ones, and pack them into `selected`.

    All three point to int64. `words` and `masks` have `count` words, and `selected` needs a spare
    word after those that it fills.
    """
    pending = filled = 0
    for i in range(count):
        bits = compressed(words[i], masks[i])
        pending |= bits << filled
        total = filled + count_ones(masks[i])
        if total >= 64:
            selected[0] = pending
            selected = selected + 1
            pending = shift_down(shift_down(bits, 1), 63 - filled)
        filled = total & 63
    selected[0] = pending


@inline
def deposit_bits(selected: Pointer, masks: Pointer, count: int, words: Pointer) -> None:
    """Spread the packed bits of `selected` to where `masks` has ones, and OR them into `words`.

    It is the inverse of `extract_bits`. All three point to int64. `words` and `masks` have `count`
    words, and `selected` needs two spare words after those that are used.
    """
    used = 0
    for i in range(count):
        low, high = selected[used >> 6], selected[(used >> 6) + 1]
        bits = shift_down(low, used & 63) | (high << 1 << (63 - (used & 63)))
        words[i] |= expanded(bits, masks[i])
        used += count_ones(masks[i])


def bit_matrix(matrix: np.ndarray) -> Workspace:
    """A matrix over GF(2), given as `packed` rows, laid out for `multiply_bits`.

    An (m, n) matrix comes as int64 of shape (m, word_count(n)). The result can be a field of
    another `Workspace`.
    """
    height, halves = len(matrix), 2 * matrix.shape[1]
    blocks = -(-height // 32)
    padded = np.pad(matrix, [(0, 32 * blocks - height), (0, 0)]).view(np.uint32)
    table = rows(blocks * halves, np.uint32, 32)
    table[:] = padded.reshape(blocks, 32, halves).transpose(0, 2, 1).reshape(-1, 32)
    return Workspace(table=table, blocks=blocks, halves=halves)


@inline
def multiply_bits(matrix: Workspace, words: Pointer, product: Pointer) -> None:
    """Multiply an (m, n) `bit_matrix` by the n packed bits in `words`, over GF(2).

    The m bits of the result are packed into `product`, 32 at a time. So the upper half of its last
    int64 may be left as it was.
    """
    source, target = as_scalars(words, np.uint32), as_scalars(product, np.uint32)
    for block in range(matrix.blocks):
        table = matrix.table + block * matrix.halves
        terms = full(table, 0)
        for i in range(matrix.halves):
            terms ^= table[i] & source[i]
        for distance in (16, 8, 4, 2, 1):
            terms ^= terms << distance
        target[block] = mask_to_bits(terms)
