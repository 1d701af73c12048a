"""The frames of a simulation. A batch is a pure function of seed, noise level and position.

That gives every entry the same noise, and the same counts on any number of workers.
"""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Sequence

import numpy as np

from polarbench import simd
from polarbench.components.answers import shaped
from polarbench.components.blame import blaming
from polarbench.components.interfaces import Channel, Code

_VALUES_PER_BATCH = 1 << 20  # 4 MB of LLRs. Another size would change the noise of every run
_PAYLOAD, _NOISE, _TRIAL = range(3)


def full_batch(n: int) -> int:
    """Frames in a batch: enough to hide Python's share, few enough to stay in the caches."""
    if n > _VALUES_PER_BATCH:  # 32 such frames would take a gigabyte
        return 1
    return min(max(_VALUES_PER_BATCH >> (n - 1).bit_length(), 32), 4096)


def batch_of(frame: int, n: int) -> range:
    """The batch that holds a frame.

    Batches start at one frame and grow to a quarter of those before them, so that few frames are
    cheap to make. A decoder may get several at once.
    """
    size = min(1 << max(frame.bit_length() - 3, 0), full_batch(n))
    start = frame - frame % size
    return range(start, start + size)


def call_end(frame: int, n: int) -> int:
    """The end of the most whole batches that a decoder gets at once, from this frame on."""
    return batch_of(frame + full_batch(n), n).start


@dataclasses.dataclass(frozen=True)
class Frames:
    payloads: np.ndarray
    codewords: np.ndarray
    llrs: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> Frames:
        return Frames(self.payloads[rows], self.codewords[rows], self.llrs[rows])

    @classmethod
    def joined(cls, parts: Sequence[Frames]) -> Frames:
        arrays = zip(*(vars(each).values() for each in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, arrays))


@simd.lean_kernel
def _unpack(words: np.ndarray, bits: np.ndarray) -> None:
    simd.unpack_bits(simd.pointer(words), bits.size, simd.pointer(bits))


def _generator(seed: int, level: float, start: int, purpose: int) -> np.random.Generator:
    # Words of fixed width, so that no two keys run together into the same entropy.
    key = np.array([seed, 0, start, purpose], "<i8")
    key.view("<f8")[1] = level
    return np.random.Generator(np.random.PCG64(key.view("<u4")))


def trial_generator(seed: int, level: float, index: int) -> np.random.Generator:
    """For one trial of an estimate. It shares nothing with the counted frames."""
    return _generator(seed, level, index, _TRIAL)


def _payloads(seed: int, level: float, batch: range, k: int) -> np.ndarray:
    bits = np.empty((len(batch), k), np.uint8)
    source = _generator(seed, level, batch.start, _PAYLOAD).bit_generator
    _unpack(source.random_raw(simd.word_count(bits.size)).view(np.int64), bits)
    return bits


def make_frames(code: Code, channel: Channel, seed: int, level: float, batch: range) -> Frames:
    payloads = _payloads(seed, level, batch, code.k)
    codewords = encoded(code, payloads)
    noise = _generator(seed, level, batch.start, _NOISE)
    return Frames(payloads, codewords, _received(channel, codewords, level, code.k / code.n, noise))


def encoded(code: Code, payloads: np.ndarray) -> np.ndarray:
    with blaming(type(code)):
        return shaped(code.encode_batch(payloads), np.uint8, (len(payloads), code.n))


def _received(
    channel: Channel, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
) -> np.ndarray:
    with blaming(type(channel)):
        return shaped(channel.transmit(codewords, level, rate, rng), np.float32, codewords.shape)


def noise_identity(channel: Channel) -> str:
    """A hash of a sample of everything random, to tell if two runs can share their frames."""
    level, batch = 0.25, batch_of(100, 2048)
    bits = _payloads(1, level, batch, 100)
    with blaming(type(channel)):
        noise = _generator(1, level, batch.start, _NOISE)
        llrs = np.asarray(channel.transmit(bits, level, 0.5, noise)).astype("<f4")
    batches = [batch_of(1 << 40, 1 << size) for size in range(1, 21)]
    sample = bits.tobytes() + llrs.tobytes() + repr(batches).encode()
    return hashlib.sha256(sample).hexdigest()[:16]
