"""Gaussian noise on vectors: four SFC64 generators and the Box-Muller transform.

For uniform u and θ, √(-2 ln u)·(cos θ, sin θ) is a pair of independent standard normal deviates
(G. E. P. Box and M. E. Muller, "A Note on the Generation of Random Normal Deviates", Ann. Math.
Statist. 29, 1958). u takes 40 random bits, so that samples reach 7.5 σ. Every CPU gives the same
bits. SFC64 is by Chris Doty-Humphrey; NumPy has it too.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench import simd
from polarbench.simd import Vector, inline
from polarbench.simd._arithmetic import multiply_add

_LANES = 32
_BLOCK = 512  # samples. Another size would change the noise of every run
_PAIRS = _BLOCK // (2 * _LANES)
_STATE_WORDS = 16
_FINE_GRID = int(np.float32(2.0**-17).view(np.int32))  # a float whose last bit is worth 2^-40


@inline
def next_words(state: tuple[Vector, ...]) -> tuple[Vector, tuple[Vector, ...]]:
    """One output of each generator, as twice as many int32 lanes, and the next state."""
    a, b, c, counter = state
    output = a + b + counter
    following = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + output, counter + 1
    return simd.reinterpret(output, np.int32), following


@inline
def uniform(first: Vector, second: Vector) -> Vector:
    """A number in (0, 1], from 31 bits of the first word and 9 of the second."""
    coarse = simd.convert(first & 0x7FFFFFFF, np.float32)
    fine = simd.reinterpret((second & 0x1FF) | _FINE_GRID, np.float32) - (2.0**-17 - 2.0**-41)
    return multiply_add(coarse, simd.full(coarse, 2.0**-31), fine)  # an exact product, on any CPU


@inline
def direction(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """A point on the circle of radius √2, from the other bits: 22 for the angle and 2 signs."""
    # With t in ±π/4, (cos t ∓ sin t) sweeps one quadrant.
    t = (simd.convert(second >> 10, np.float32) + 0.5) * (math.pi / 2**23)
    z = t * t
    sine = t + t * z * (-1 / 6 + z * (1 / 120 - z * (1 / 5040)))
    cosine = 1.0 + z * (-1 / 2 + z * (1 / 24 + z * (-1 / 720 + z * (1 / 40320))))
    return _signed(cosine - sine, first), _signed(cosine + sine, second << 22)


@inline
def _signed(values: Vector, top_bits: Vector) -> Vector:
    return simd.reinterpret(simd.reinterpret(values, np.int32) ^ (top_bits & -(2**31)), np.float32)


@inline
def _modulated(bits: Vector, level: Vector) -> Vector:
    return simd.select((bits & 1) != 0, -level, level)


@simd.lean_kernel
def _add_noise(
    seeds: np.ndarray, bits: np.ndarray, mean: float, deviation: float, out: np.ndarray
) -> None:
    """Short passes over a block keep the CPU busy; one long chain of operations would not."""
    seed = simd.as_rows(simd.pointer(seeds), 4)
    state = seed[0], seed[1], seed[2], seed[3]
    scratch = simd.as_scalars(seed + 4, np.int32)
    drawn, words = simd.as_rows(scratch, 8), simd.as_rows(scratch, _LANES)
    squares = simd.as_rows(simd.as_scalars(scratch + _BLOCK, np.float32), _LANES)
    level = simd.full(squares, mean)
    for start in range(0, out.size, _BLOCK):
        sent = simd.as_rows(simd.pointer(bits) + start, _LANES)
        received = simd.as_rows(simd.pointer(out) + start, _LANES)
        for i in range(_BLOCK // 8):
            drawn[i], state = next_words(state)
        for i in range(_PAIRS):
            squares[i] = uniform(words[2 * i], words[2 * i + 1])
        for i in range(_PAIRS):
            squares[i] = simd.log(squares[i])
        for i in range(_PAIRS):
            radius = simd.sqrt(abs(squares[i])) * deviation
            x, y = direction(words[2 * i], words[2 * i + 1])
            received[2 * i] = radius * x + _modulated(sent[2 * i], level)
            received[2 * i + 1] = radius * y + _modulated(sent[2 * i + 1], level)


def noisy_bpsk(
    bits: np.ndarray, mean: float, deviation: float, rng: np.random.Generator
) -> np.ndarray:
    """Float32 samples of N(mean, deviation²) where a bit is 0, and of N(-mean, ...) where 1."""
    flat = np.ascontiguousarray(bits, np.uint8).reshape(-1)
    size = flat.size
    if size % _BLOCK:
        flat = np.concatenate([flat, np.zeros(-size % _BLOCK, np.uint8)])
    out = simd.aligned_empty(flat.shape, np.float32)
    seeds = simd.aligned_empty((_STATE_WORDS + _BLOCK,), np.uint64)  # with room for one block
    seeds[:_STATE_WORDS] = rng.bit_generator.random_raw(_STATE_WORDS)
    _add_noise(seeds, flat, np.float32(mean), np.float32(deviation), out)
    return out[:size].reshape(np.shape(bits))


def standard_normal(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return noisy_bpsk(np.zeros(shape, np.uint8), 0.0, 1.0, rng)
