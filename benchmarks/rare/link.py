"""A built code, decoder and channel, which is what a truth is worked out for."""

from __future__ import annotations

import dataclasses
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import polarbench
from benchmarks.rare.matrices import with_folders, write_matrix
from benchmarks.rare.plugins import BoundedDistance, Convolutional, Viterbi
from benchmarks.rare.records import Truth


def option(spec: str, name: str, default: str = "") -> str:
    pairs = (pair.split("=") for pair in spec.partition(":")[2].split(",") if pair)
    return next((value for key, value in pairs if key == name), default)


@dataclasses.dataclass(frozen=True)
class Link:
    code: polarbench.Code
    decoder: polarbench.Decoder
    decoder_spec: str
    channel: str
    level: float

    @classmethod
    def of(cls, entry: str, n: int, k: int, channel: str, level: float) -> Link:
        decoder, code = entry.split("@")
        if decoder == Viterbi.name:
            trellis = Convolutional(n, k, option(code, "generators"))
            return cls(trellis, Viterbi(trellis), decoder, channel, level)
        with tempfile.TemporaryDirectory() as folder:
            write_matrix(code, Path(folder))
            built = polarbench.make_code(with_folders(code, Path(folder)), n, k)
        if radius := option(decoder, "radius"):
            return cls(built, BoundedDistance(built, int(radius)), decoder, channel, level)
        return cls(built, polarbench.make_decoder(decoder, built), decoder, channel, level)

    def at(self, level: float) -> Link:
        return dataclasses.replace(self, level=level)

    @property
    def esn0(self) -> float:
        """For each sent bit, and not in dB."""
        return self.code.k / self.code.n * 10 ** (self.level / 10)

    def random_frames(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Payloads and their codewords. Ties make it matter what is sent."""
        k = self.code.k
        bits = np.unpackbits(
            np.frombuffer(rng.bytes(count * k // 8 + 1), np.uint8), count=count * k
        )
        return bits.reshape(count, k), self.code.encode_batch(bits.reshape(count, k))

    def transmit(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        channel = polarbench.make_channel(self.channel)
        return channel.transmit(words, self.level, self.code.k / self.code.n, rng)

    def fails(self, payloads: np.ndarray, llrs: np.ndarray) -> np.ndarray:
        return (self.decoder.decode(llrs) != payloads).any(axis=1)


class Effort(NamedTuple):
    """Work is limited in bits and not in seconds, so that a truth is the same on any machine."""

    bits: float
    error: float
    """The relative half-width at which to stop sooner."""


Method = Callable[[Link, Effort], Truth]
