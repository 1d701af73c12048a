"""Gaussian noise on vectors: four xoshiro256++ generators and the Box-Muller transform.

The radius takes 40 random bits, so that samples reach 7.5 σ. Every CPU gives the same bits.
xoshiro256++ is by Blackman and Vigna.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench import simd
from polarbench.simd import Vector, inline

_LANES = 8
_STEP = 2 * _LANES


@inline
def _rotate(x: Vector, places: int) -> Vector:
    return (x << places) | (x >> (64 - places))


@inline
def next_words(state: tuple[Vector, ...]) -> tuple[Vector, tuple[Vector, ...]]:
    """One output of each generator, as twice as many int32 lanes, and the next state."""
    a, b, c, d = state
    output = _rotate(a + d, 23) + a
    shifted = b << 17
    c ^= a
    d ^= b
    b ^= c
    a ^= d
    return simd.reinterpret(output, np.int32), (a, b, c ^ shifted, _rotate(d, 45))


@inline
def box_muller(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """Two standard normal samples from each 64 random bits: 40 radius, 22 angle and 2 signs."""
    coarse = simd.convert(first & 0x7FFFFFFF, np.float32)
    fine = simd.convert(second & 0x1FF, np.float32) + 0.5
    radius = simd.sqrt(abs(simd.log(coarse * 2.0**-31 + fine * 2.0**-40)))

    # With t in ±π/4, (cos t ∓ sin t) sweeps one quadrant of a circle of radius √2.
    t = (simd.convert(second >> 10, np.float32) + 0.5) * (math.pi / 2**23)
    z = t * t
    sine = t + t * z * (-1 / 6 + z * (1 / 120 - z * (1 / 5040)))
    cosine = 1.0 + z * (-1 / 2 + z * (1 / 24 + z * (-1 / 720 + z * (1 / 40320))))
    return (
        simd.negate_where(radius * (cosine - sine), first >> 31),
        simd.negate_where(radius * (cosine + sine), second << 22 >> 31),
    )


@simd.kernel
def _add_noise(
    seeds: np.ndarray, bits: np.ndarray, mean: float, deviation: float, out: np.ndarray
) -> None:
    seed = simd.as_rows(simd.pointer(seeds), 4)
    state = seed[0], seed[1], seed[2], seed[3]
    sent = simd.as_rows(simd.pointer(bits), _LANES)
    received = simd.as_rows(simd.pointer(out), _LANES)
    level = simd.full(received, mean)
    for i in range(0, out.size // _LANES, 2):
        first, state = next_words(state)
        second, state = next_words(state)
        x, y = box_muller(first, second)
        received[i] = x * deviation + simd.select(
            simd.convert(sent[i], np.int32) << 31, -level, level
        )
        received[i + 1] = y * deviation + simd.select(
            simd.convert(sent[i + 1], np.int32) << 31, -level, level
        )


def noisy_bpsk(
    bits: np.ndarray, mean: float, deviation: float, rng: np.random.Generator
) -> np.ndarray:
    """Float32 samples of N(mean, deviation²) where a bit is 0, and of N(-mean, ...) where 1."""
    flat = np.ascontiguousarray(bits, np.uint8).reshape(-1)
    size = flat.size
    if size % _STEP:
        flat = np.concatenate([flat, np.zeros(-size % _STEP, np.uint8)])
    out = simd.aligned_empty(flat.shape, np.float32)
    seeds = rng.bit_generator.random_raw(16)
    _add_noise(seeds, flat, np.float32(mean), np.float32(deviation), out)
    return out[:size].reshape(np.shape(bits))
