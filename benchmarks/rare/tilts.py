"""Channels under Bhattacharyya's tilt, which makes chosen bits as likely wrong as right.

Each draw gives LLRs, and the log of each frame's chance on the true channel over that in the draw.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

from benchmarks.rare.link import Link, option

Draw = tuple[np.ndarray, np.ndarray]


class BinaryTilt:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.bhattacharyya: float
        """The Bhattacharyya parameter."""
        if link.channel == "bec":
            self.bhattacharyya = link.level
        elif link.channel == "bsc":
            self.bhattacharyya = 2 * math.sqrt(link.level * (1 - link.level))
        else:
            self.bhattacharyya = (
                math.exp(-link.esn0) if link.channel == "awgn" else 1 / (1 + link.esn0)
            )

    def bhattacharyya_of(self, words: np.ndarray) -> np.ndarray:
        return self.bhattacharyya ** words.sum(axis=1)

    def _margins(self, is_tilted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The LLRs of a sent 0."""
        link, places = self._link, np.flatnonzero(is_tilted)
        margins, count = link.transmit(np.zeros(is_tilted.shape, np.uint8), rng), len(places)
        if link.channel == "bec":
            margins.put(places, 0)
        elif link.channel == "bsc":
            margins.put(places, abs(margins[0, 0]) * rng.choice([-1, 1], count))
        else:
            powers = 1 if link.channel == "awgn" else rng.exponential(self.bhattacharyya, count)
            margins.put(places, np.sqrt(8 * link.esn0 * powers) * rng.standard_normal(count))
        return margins

    def towards(self, sent: np.ndarray, words: np.ndarray, rng: np.random.Generator) -> Draw:
        """Tilt the bits of one word in each frame."""
        margins = self._margins(words, rng)
        logs = np.log(self.bhattacharyya_of(words)) + np.where(words, margins, 0).sum(axis=1) / 2
        return margins * (1 - 2 * sent.view(np.int8)) + 0, logs  # + 0: no sign on an erasure

    def scattered(self, sent: np.ndarray, share: float, rng: np.random.Generator) -> Draw:
        """Tilt each bit with the chance `share`."""
        margins = self._margins(rng.random(sent.shape, np.float32) < share, rng)
        ratios = 1 - share + share / self.bhattacharyya * np.exp(-margins / 2)
        return margins * (1 - 2 * sent.view(np.int8)) + 0, -np.log(ratios).sum(axis=1)


class QamTilt:
    """The tilt is tabulated over cells of noise and gain. Weights are exact, whatever the cells."""

    _NOISE = np.linspace(-12, 12, 241)

    def __init__(self, link: Link) -> None:
        order = int(option(link.channel, "order"))
        self._depth = depth = order.bit_length() // 2
        self._deviation = math.sqrt((order - 1) / (6 * depth * link.esn0))
        self._is_exact = option(link.channel, "demapper") != "max-log"
        self._fades = bool(option(link.channel, "fading"))
        self._labels = np.arange(1 << depth)[:, None] >> np.arange(depth)[::-1] & 1
        self._points = np.zeros(1 << depth)
        for bit in range(depth):  # TS 38.211, clause 5.1
            self._points = (1 - 2 * self._labels[:, -1 - bit]) * (2**bit - self._points)

        self._power_edges = np.r_[0, np.geomspace(self._deviation**2 / 30, 40, 32)]
        self._power_chances = np.diff(stats.expon.cdf(self._power_edges) if self._fades else [0, 1])
        powers = self._power_edges[1:] if self._fades else np.ones(1)
        noise = (self._NOISE[1:] + self._NOISE[:-1]) / 2
        llrs = self._llrs(np.arange(1 << depth)[:, None, None], noise, powers[:, None])
        margins = llrs * (1 - 2 * self._labels[:, None, None])
        exponents = -np.moveaxis(margins @ self._labels.T, -1, 0) / 2 + stats.norm.logpdf(noise)
        cells = np.exp(exponents.clip(-600)) * (noise[1] - noise[0])
        self._axis_doubts = cells.sum(axis=-1)  # by flipped bits, sent point and power
        self._cells = cells / self._axis_doubts[..., None]
        self._ladder = np.cumsum(self._cells)
        mean = self._axis_doubts.mean(axis=1)
        self._symbol_parameters = mean * self._power_chances @ mean.T
        self.bhattacharyya = float(self._symbol_parameters[0, 1 << np.arange(depth)].mean())

    def _llrs(self, labels: np.ndarray, noise: np.ndarray, powers: np.ndarray) -> np.ndarray:
        gains = np.sqrt(powers) / self._deviation
        received = gains * self._points[labels] + noise
        logs = np.array([-((received - gains * point) ** 2) / 2 for point in self._points])
        join = np.logaddexp.reduce if self._is_exact else np.maximum.reduce
        return np.stack([join(logs[bit == 0]) - join(logs[bit == 1]) for bit in self._labels.T], -1)

    def _axes(self, bits: np.ndarray) -> np.ndarray:
        """The labels of each symbol's two axes."""
        by_axis = bits.reshape(len(bits), -1, self._depth, 2)
        return np.asarray(sum(by_axis[:, :, -1 - bit] << bit for bit in range(self._depth)))

    def _received(self, sent: np.ndarray, noise: np.ndarray, powers: np.ndarray) -> np.ndarray:
        llrs = self._llrs(self._axes(sent), noise.astype("f4"), powers[..., None].astype("f4"))
        return llrs.swapaxes(-1, -2).reshape(sent.shape)

    def _plain(self, sent: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        shape = len(sent), sent.shape[1] // (2 * self._depth)
        powers = rng.exponential(size=shape) if self._fades else np.ones(shape)
        return rng.standard_normal((*shape, 2)), powers

    def bhattacharyya_of(self, words: np.ndarray) -> np.ndarray:
        flips = self._axes(words)
        return self._symbol_parameters[flips[..., 0], flips[..., 1]].prod(axis=1)

    def towards(self, sent: np.ndarray, words: np.ndarray, rng: np.random.Generator) -> Draw:
        noise, powers = self._plain(sent, rng)
        touched = self._axes(words).any(axis=-1)
        flips, labels = self._axes(words)[touched], self._axes(sent)[touched]
        band, logs = np.zeros(len(flips), int), np.zeros(len(flips))
        if self._fades:
            tilts = self._axis_doubts[flips, labels].prod(axis=1)
            ladder = (tilts * self._power_chances).cumsum(axis=1)
            band = (ladder < ladder[:, -1:] * rng.random((len(flips), 1))).sum(axis=1)
            logs = np.log(ladder[:, -1] / tilts[np.arange(len(flips)), band])
            below = stats.expon.cdf(self._power_edges)[band]
            powers[touched] = -np.log1p(-below - self._power_chances[band] * rng.random(len(band)))
        rows = np.ravel_multi_index((flips, labels, band[:, None]), self._axis_doubts.shape)
        cells = np.searchsorted(self._ladder, rows + rng.random(rows.shape))
        width = self._NOISE[1] - self._NOISE[0]
        drawn = self._NOISE[cells % self._cells.shape[-1]] + width * rng.random(cells.shape)
        logs += (stats.norm.logpdf(drawn) + np.log(width / self._cells.take(cells))).sum(axis=1)
        noise[touched] = drawn
        totals = np.bincount(np.nonzero(touched)[0], logs, len(sent))
        return self._received(sent, noise, powers), totals

    def scattered(self, sent: np.ndarray, share: float, rng: np.random.Generator) -> Draw:
        """With the chance `share`, fade a symbol deeply, or move an axis to a decision boundary."""
        noise, powers = self._plain(sent, rng)
        if self._fades:
            scale = 1 / (1 + 0.5 / self._deviation**2)
            powers[rng.random(powers.shape) < share] *= scale
            ratios = np.exp(powers - powers / scale) / scale
        else:
            shift = 1 / self._deviation
            noise += shift * rng.choice([0, -1, 1], noise.shape, p=[1 - share, *[share / 2] * 2])
            ratios = np.cosh(shift * noise).reshape(len(sent), -1) * math.exp(-(shift**2) / 2)
        logs = -special.log1p(share * (ratios - 1)).sum(axis=1)
        return self._received(sent, noise, powers), logs


def tilt_of(link: Link) -> BinaryTilt | QamTilt:
    return QamTilt(link) if link.channel.startswith("qam") else BinaryTilt(link)
