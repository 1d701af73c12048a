"""A block is what an encoder reads: the payload, and then its CRC."""

from __future__ import annotations

import numpy as np

from polarbench import Crc, InputError, make_crc, simd
from polarbench.simd import Pointer, Workspace


def crc_of(spec: str) -> Crc | None:
    return None if spec == "none" else make_crc(spec)


def check_llrs(llrs: np.ndarray, n: int) -> None:
    if llrs.shape[1:] != (n,) or llrs.dtype != np.float32 or not llrs.flags.c_contiguous:
        raise InputError(f"expected contiguous float32 LLRs of shape (frames, {n})")


def refuse_nan(frame: int) -> None:
    """For what a kernel returns: the index of a frame that holds NaN, or -1."""
    if frame >= 0:
        raise InputError(f"frame {frame} holds NaN: use 0 for a bit that is unknown")


class Blocks:
    def __init__(self, k: int, crc: Crc | None) -> None:
        self.k, self.width = k, crc.width if crc else 0
        self.size = k + self.width
        checks, offset = np.zeros((0, self.size), np.uint8), np.zeros(0, np.uint8)
        if crc:
            matrix = np.asarray(crc.matrix(k)).astype(np.uint8, copy=False)
            offset = np.asarray(crc.checksum(np.zeros((1, k), np.uint8))).astype(np.uint8).ravel()
            if (matrix.shape, offset.shape) != ((crc.width, k), (crc.width,)):
                raise InputError(f"the CRC does not give the {crc.width} check bits of its width")
            checks = np.hstack([matrix, np.eye(crc.width, dtype=np.uint8)])
        self._checks, self._offset = simd.bit_matrix(simd.packed(checks)), simd.packed(offset)

    def workspace(self) -> Workspace:
        """It holds buffers, so each thread needs its own."""
        return Workspace(
            k=self.k,
            size=self.size,
            width=self.width,
            checks=self._checks,
            offset=self._offset,
            words=np.zeros(simd.word_count(self.size) + 1, np.int64),
            syndrome=np.zeros(len(self._offset), np.int64),
        )

    def of(self, payloads: np.ndarray) -> np.ndarray:
        if payloads.shape[1:] != (self.k,) or payloads.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        if not self.width:
            return np.ascontiguousarray(payloads)
        blocks = np.zeros((len(payloads), self.size), np.uint8)
        blocks[:, : self.k] = payloads
        _attach(self.workspace(), blocks)
        return blocks


@simd.inline
def words_pass(crc: Workspace) -> bool:
    """Whether the block that is packed in `crc.words` has the right CRC, if it has one."""
    simd.multiply_bits(crc.checks, crc.words, crc.syndrome)
    wrong = 0
    for i in range((crc.width + 63) >> 6):
        wrong |= crc.syndrome[i] ^ crc.offset[i]
    return wrong == 0


@simd.inline
def passes(crc: Workspace, block: Pointer) -> bool:
    if not crc.width:
        return True
    simd.pack_bits(block, crc.size, crc.words)
    return words_pass(crc)


@simd.lean_kernel
def _attach(crc: Workspace, blocks: np.ndarray) -> None:
    for frame in range(len(blocks)):
        block = simd.pointer(blocks) + frame * crc.size
        passes(crc, block)
        for i in range(crc.width):
            block[crc.k + i] = (crc.syndrome[i >> 6] ^ crc.offset[i >> 6]) >> (i & 63) & 1
