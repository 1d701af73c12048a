"""A channel's noise model is tested against the channel before an estimator gets it."""

import numpy as np
import pytest

import polarbench
from polarbench import NoiseModel, make_channel
from polarbench.components.channels.noise_models import (
    DEVIATES,
    Quantiles,
    noise_model_of,
    noise_shape,
)
from polarbench.components.channels.qam import Qam

LEVELS = {"awgn": 3.0, "rayleigh": -3.0, "bsc": 0.03, "bec": 0.2, "qam:order=4": 3.0}
LEVELS |= {"qam:order=16": 6.0, "qam:order=64,fading=rayleigh,demapper=max-log": 6.0}


@pytest.mark.parametrize("name", LEVELS)
def test_likelihood_ratios_average_to_one(name):
    """Under the word sent, which holds only for true ones. Erasures alone never rule one out."""
    model, rng = (
        noise_model_of(make_channel(name), LEVELS[name], 0.5, 100),
        np.random.default_rng(0),
    )
    assert isinstance(model, NoiseModel), model
    width = model.axes * model.bits_per_axis
    bits = rng.integers(0, 2, (400_000, width), np.uint8)
    noise = rng.standard_normal((len(bits), *noise_shape(model, width)), np.float32)
    logs = model.log_likelihood_ratios(bits, bits ^ (np.arange(width) == width - 1), noise)
    ratios = np.exp(logs.sum(axis=(1, 2), dtype=float))
    assert ratios.mean() == pytest.approx(0.2 if name == "bec" else 1, rel=0.1)


class Plain(polarbench.Channel):
    name = "plain"

    def noise(self, shape, rng):
        return rng.standard_normal(shape)

    def transmit(self, codewords, level, rate, rng):
        return 2 - 4.0 * codewords + 2 * self.noise(codewords.shape, rng)

    def llr_quantiles(self, deviates, level, rate):
        return 2 + 2 * deviates


class Louder(Plain):
    def noise(self, shape, rng):
        return 1.1 * rng.standard_normal(shape)


class Bursty(Plain):
    def transmit(self, codewords, level, rate, rng):
        noise = rng.standard_normal(codewords.shape)
        return (1 - 2.0 * codewords) * (2 + 2**0.5 * (noise + np.roll(noise, 1, axis=1)))


class Falling(Plain):
    def llr_quantiles(self, deviates, level, rate):
        return 2 - 2 * deviates


class Clipped(Qam):
    def transmit(self, *arguments):
        return super().transmit(*arguments).clip(-1, 1)


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        (Louder(), "llr_quantiles of the channel plain do not describe"),
        (Bursty(), "do not describe"),
        (Falling(), "do not rise"),
        (Clipped("4"), "do not describe"),
        (Clipped("16"), "noise_model of the channel qam does not describe"),
    ],
)
def test_a_model_that_does_not_describe_its_channel_is_refused(channel, reason):
    assert isinstance(noise_model_of(Plain(), 4.0, 0.5, 64), NoiseModel)
    assert reason in noise_model_of(channel, 4.0, 0.5, 64)


def test_quantiles_hold_their_own_deviates_and_all_beyond():
    numbers = np.arange(len(DEVIATES))
    assert np.array_equal(Quantiles(numbers).at(DEVIATES), numbers)
    found = Quantiles(numbers + 1).at(np.array([-1e9, 1e9, np.nan]), np.array([1, 0, 0]))
    assert found.tolist() == [-1, len(DEVIATES), 1]
    with pytest.raises(ValueError, match="a deviate for each"):
        Quantiles(numbers).at(np.zeros(3), np.zeros(2))
