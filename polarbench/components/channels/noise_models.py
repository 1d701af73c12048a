"""A channel's noise model, for estimators. It is tested against the channel before it is used."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.components.arrays import as_array
from polarbench.components.channels.noise import standard_normal
from polarbench.components.interfaces import Channel, NoiseModel

# At this step, rounding moves the chance of a flip 6 σ out by 0.15% at most.
_CELLS, _LOWEST, _CELLS_PER_UNIT = 1 << 16, -16.0, 2048.0
DEVIATES = _LOWEST + (np.arange(_CELLS) + 0.5) / _CELLS_PER_UNIT
_TESTED_BITS = 1 << 17  # by judgement: it sees a gap of 1% between two distributions
_SIGNIFICANT = 3.0  # of Kolmogorov's statistic: a right model exceeds it once in 3e7 tests
_ROUNDING = 1e-5  # about a hundred roundings in float32


@simd.lean_kernel
def _look_up(deviates: np.ndarray, table: np.ndarray, bits: np.ndarray, found: np.ndarray) -> None:
    given, values, signs = simd.pointer(deviates), simd.pointer(table), simd.pointer(bits)
    out = simd.pointer(found)
    for i in range(found.size):
        place = (given[i] - np.float32(_LOWEST)) * np.float32(_CELLS_PER_UNIT)
        cell = np.int32(min(max(np.float32(0), place), np.float32(_CELLS - 1)))
        out[i] = values[cell] * np.float32(1 - 2 * np.int32(signs[i] & 1))


class Quantiles:
    """A function of a deviate, from its values at `DEVIATES`."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = np.ascontiguousarray(values, np.float32)

    def at(self, deviates: np.ndarray, negated: np.ndarray | None = None) -> np.ndarray:
        flat = np.ascontiguousarray(deviates, np.float32).ravel()
        bits = np.zeros(len(flat), np.uint8) if negated is None else negated
        if bits.size != len(flat):
            raise ValueError(f"expected a deviate for each of {bits.size} bits, got {len(flat)}")
        found = np.empty(len(flat), np.float32)
        _look_up(flat, self._values, np.ascontiguousarray(bits, np.uint8).ravel(), found)
        return found.reshape(deviates.shape)


class _BitNoise(NoiseModel):
    """Of a channel with `llr_quantiles`."""

    def __init__(self, llrs: np.ndarray, is_exact: bool) -> None:
        self._llrs, self._is_exact = Quantiles(llrs), is_exact

    def llrs(self, bits: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        return self._llrs.at(deviates, bits).reshape(bits.shape)

    def log_likelihood_ratios(
        self, bits: np.ndarray, rivals: np.ndarray, deviates: np.ndarray
    ) -> np.ndarray | None:
        if not self._is_exact:
            return None
        return np.where((bits != rivals)[..., None], -self._llrs.at(deviates), 0)


class _InArrays(NoiseModel):
    """Around a model that answers in tensors."""

    def __init__(self, model: NoiseModel) -> None:
        self._model = model
        self.axes, self.bits_per_axis = model.axes, model.bits_per_axis
        self.has_gain = model.has_gain

    def llrs(self, bits: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        return as_array(self._model.llrs(bits, deviates))

    def log_likelihood_ratios(
        self, bits: np.ndarray, rivals: np.ndarray, deviates: np.ndarray
    ) -> np.ndarray | None:
        return as_array(self._model.log_likelihood_ratios(bits, rivals, deviates))


def _answers_in_arrays(model: NoiseModel) -> bool:
    bits = np.zeros((1, model.axes * model.bits_per_axis), np.uint8)
    deviates = np.zeros((1, *noise_shape(model, 1)), np.float32)
    answers = model.llrs(bits, deviates), model.log_likelihood_ratios(bits, 1 - bits, deviates)
    return all(isinstance(each, np.ndarray | None) for each in answers)


def noise_shape(model: NoiseModel, n: int) -> tuple[int, int]:
    return -(-n // (model.axes * model.bits_per_axis)), model.axes + model.has_gain


def noise_model_of(channel: Channel, level: float, rate: float, n: int) -> NoiseModel | str:
    """The channel's model, or why it has none that can be trusted."""
    model, misfit = channel.noise_model(level, rate), "noise_model of the channel {} does"
    if model is None:
        llrs = as_array(channel.llr_quantiles(DEVIATES.copy(), level, rate))
        if llrs is None:
            return f"the channel {channel.spec or channel.name} has no llr_quantiles or noise_model"
        misfit = "llr_quantiles of the channel {} do"
        if np.shape(llrs) != (_CELLS,) or not (llrs[1:] >= llrs[:-1]).all():
            return f"the {misfit.format(channel.name)} not rise with the deviates"
        model = _BitNoise(llrs, channel.exact_llrs)
    elif not _answers_in_arrays(model):
        model = _InArrays(model)
    if not _describes(model, channel, level, rate, n):
        return f"the {misfit.format(channel.name)} not describe its transmit"
    return model


def _ranks(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From 0 to 1. A value that many share, up to rounding, has its ranks dealt out at random."""
    order, ranks = np.argsort(values, None), np.empty(values.size)
    pooled = values.ravel()[order]
    slack = _ROUNDING * np.abs(np.nan_to_num(pooled, posinf=0, neginf=0))
    low = np.searchsorted(pooled, pooled - slack)
    high = np.searchsorted(pooled, pooled + slack, "right")
    ranks[order] = (low + (high - low) * rng.random(values.size)) / values.size
    return ranks.reshape(values.shape)


def _describes(model: NoiseModel, channel: Channel, level: float, rate: float, n: int) -> bool:
    """Whether both give the same law to each bit of a symbol, and relate neighbours alike."""
    rng, width = np.random.default_rng(0), model.axes * model.bits_per_axis
    frames, shape = max(_TESTED_BITS // n, 2), noise_shape(model, n)
    bits = rng.integers(0, 2, (frames, shape[0] * width), np.uint8)
    sent = np.asarray(channel.transmit(bits[:, :n].copy(), level, rate, rng)).astype(np.float32)
    modelled = model.llrs(bits.copy(), standard_normal((frames, *shape), rng))[:, :n]
    signed = np.where(bits[:, :n], -1, 1) * np.stack([sent, modelled])
    if np.isnan(signed).any():
        return False
    ranks = np.empty(signed.shape)
    for place in range(min(width, n)):
        ranks[..., place::width] = _ranks(signed[..., place::width], rng)
        first, second = np.sort(ranks[..., place::width].reshape(2, -1))
        if np.abs(first - second).max() > _SIGNIFICANT * np.sqrt(2 / len(first)):
            return False
    products = 12 * (ranks[..., 1:] - 0.5) * (ranks[..., :-1] - 0.5)
    excess = (products[0] - products[1]).sum() / np.sqrt(max(products.size, 1))
    return bool(abs(excess) < 2 * _SIGNIFICANT)
