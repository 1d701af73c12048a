"""Components as a user would bring them. They name no weak spots."""

from __future__ import annotations

import itertools

import numba
import numpy as np

from polarbench import Code, Decoder, InputError, Option


class Convolutional(Code):
    """A terminated feed-forward convolutional code."""

    name = family = "convolutional"
    linear = thread_safe = True
    options = (Option("generators", "171/133", "top bit first", accepts="octal, as in 171/133"),)

    def __init__(self, n: int, k: int, generators: str) -> None:
        super().__init__(n, k)
        numbers = np.array([int(each, 8) for each in generators.split("/")])
        self.memory = int(numbers.max()).bit_length() - 1
        self.taps = (numbers[:, None] >> np.arange(self.memory, -1, -1) & 1).astype(np.uint8)
        if n != (length := len(numbers) * (k + self.memory)):
            raise InputError(f"the generators {generators} need n={length} for k={k}")

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        streams = np.zeros((len(self.taps), len(payload), self.k + self.memory), np.uint8)
        for output, delay in np.argwhere(self.taps):
            streams[output, :, delay : delay + self.k] ^= payload
        return np.stack(list(streams), axis=-1).reshape(len(payload), self.n)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _viterbi(llrs: np.ndarray, signs: np.ndarray, payloads: np.ndarray) -> None:
    """A branch is a state with the oldest input above it, and the newest input is lowest."""
    outputs, branches = signs.shape
    states, steps = branches // 2, llrs.shape[1] // outputs
    sums, metrics = np.empty(branches, np.float32), np.empty(states, np.float32)
    upper, choices = sums[states:], np.empty((steps, states), np.uint8)
    for frame in range(len(llrs)):
        metrics[:] = -1e30
        metrics[0] = 0
        for step in range(steps):
            for state in range(states):
                sums[2 * state] = sums[2 * state + 1] = metrics[state]
            for output in range(outputs):
                llr = llrs[frame, step * outputs + output]
                for branch in range(branches):
                    sums[branch] += llr * signs[output, branch]
            for state in range(states):
                choices[step, state] = upper[state] > sums[state]
                metrics[state] = max(upper[state], sums[state])
        state = 0
        for step in range(steps - 1, -1, -1):
            if step < payloads.shape[1]:
                payloads[frame, step] = state & 1
            state = (state + states * choices[step, state]) >> 1


class Viterbi(Decoder):
    """Maximum likelihood on the trellis (Viterbi, 1967)."""

    name = "viterbi"
    family = "convolutional"
    thread_safe = True

    def __init__(self, code: Convolutional) -> None:
        super().__init__(code)
        inputs = np.arange(2 << code.memory) >> np.arange(code.memory + 1)[:, None] & 1
        self._signs = (1 - 2 * (code.taps @ inputs % 2)).astype(np.float32)

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        payloads = np.empty((len(llrs), self.code.k), np.uint8)
        _viterbi(llrs.clip(-1e4, 1e4), self._signs, payloads)
        return payloads


class BoundedDistance(Decoder):
    """Corrects up to `radius` wrong signs by a table of syndromes, and never more."""

    name = "bounded-distance"
    family = "bch"
    thread_safe = True
    options = (Option.integer("radius", 1, "below half the minimum distance", 1, 5),)

    def __init__(self, code: Code, radius: int) -> None:
        super().__init__(code)
        checks = code.parity_check_matrix()
        self._columns = (1 << np.arange(len(checks))) @ checks
        # Position n stands for no error, so that all patterns are equally long.
        patterns = np.array(
            [
                places + (code.n,) * (radius - weight)
                for weight in range(radius + 1)
                for places in itertools.combinations(range(code.n), weight)
            ]
        )
        syndromes = np.bitwise_xor.reduce(np.append(self._columns, 0)[patterns], axis=1)
        order = syndromes.argsort()
        self._syndromes, self._patterns = syndromes[order], patterns[order]

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        signs = llrs < 0
        syndromes = np.bitwise_xor.reduce(signs * self._columns, axis=1)
        rows = np.searchsorted(self._syndromes[:-1], syndromes)
        flips = np.zeros((len(llrs), self.code.n + 1), bool)
        np.put_along_axis(flips, self._patterns[rows], True, axis=1)
        # Giving up must count as an error, even where only parity bits are wrong.
        flips[self._syndromes[rows] != syndromes] = True
        return (signs ^ flips[:, :-1])[:, : self.code.k].astype(np.uint8)


PLUGINS: list[type] = [Convolutional, Viterbi, BoundedDistance]
