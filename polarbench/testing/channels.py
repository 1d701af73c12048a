"""What every channel owes."""

from __future__ import annotations

import functools

import numpy as np

from polarbench.components.arrays import as_array
from polarbench.components.interfaces import Channel
from polarbench.components.recipes import Recipe
from polarbench.testing.checklist import Checklist, Fault, Undecided, require_array

# Two levels, since σ, σ² and 1 are all the same at 0 dB.
_LEVELS = {"snr": (0.0, 5.0), "prob": (0.2, 0.05)}
# By judgement, and tried in tests/testing: they trade a check's time, and its false alarms, against
# the smallest fault that it sees.
_BITS = 200_000
_FEWEST_FRAMES = 40
_SURE = 5  # standard errors
_SCALE_TOLERANCE = 1.3  # it admits max-log demapping, and not a factor of √2
_BIAS_TOLERANCE = 0.03
_FEWEST_ERRORS = 30


class _Fixture:
    def __init__(self, recipe: Recipe, n: int, k: int) -> None:
        self.build, self.rate = recipe.build, k / n
        self.channel: Channel = recipe.build()
        if self.channel.level not in _LEVELS:
            raise Fault(f"its level is {self.channel.level!r}: make it 'snr' or 'prob'")
        # Far below where a large constellation is used, max-log LLRs are much too small.
        lift = 2.0 * max(self.channel.bits_per_symbol - 2, 0) * (self.channel.level == "snr")
        self.levels = tuple(level + lift for level in _LEVELS[self.channel.level])
        shape = max(_BITS // n, _FEWEST_FRAMES), n
        self.bits = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
        self.few = self.bits[:_FEWEST_FRAMES]

    def transmit(self, bits: np.ndarray, seed: int = 1, level: float | None = None) -> np.ndarray:
        level = self.levels[0] if level is None else level
        rng = np.random.default_rng(seed)
        return as_array(self.channel.transmit(bits.copy(), level, self.rate, rng))

    def signed(self, level: float) -> np.ndarray:
        """LLRs, made positive where they point to the bit sent."""
        return self.transmit(self.bits, level=level) * (1 - 2.0 * self.bits)

    def at(self, level: float) -> str:
        return f"at {level:g} dB" if self.channel.level == "snr" else f"at prob {level:g}"


def _surely_positive(values: np.ndarray) -> bool:
    """For the mean. Frames are independent, and a frame's bits need not be."""
    means = values.mean(axis=1)
    return bool(means.mean() > _SURE * means.std() / np.sqrt(len(means)))


def _p_one(llrs: np.ndarray) -> np.ndarray:
    """The probability of a 1 that LLRs claim."""
    return 1 / (1 + np.exp(llrs))


def _shapes_and_types(fixture: _Fixture) -> None:
    for level in fixture.levels:
        for bits in fixture.few, fixture.few[:1]:
            llrs = fixture.transmit(bits, level=level)
            require_array(llrs, bits.shape, np.float32, "LLRs")
            if np.isnan(llrs).any():
                raise Fault("got NaN: return 0 for a bit that is unknown")


def _llr_sign(fixture: _Fixture) -> None:
    signed = fixture.signed(fixture.levels[1])
    if _surely_positive(-np.sign(signed)):
        raise Fault("its LLRs are negated: an LLR is log P(0)/P(1), so positive means 0")
    if not _surely_positive(np.sign(signed)):
        raise Fault("its LLRs say nothing of the bits: return them in the order of the codeword")


def _input_left_unchanged(fixture: _Fixture) -> None:
    given = fixture.few.copy()
    fixture.channel.transmit(given, fixture.levels[0], fixture.rate, np.random.default_rng(1))
    if not np.array_equal(given, fixture.few):
        raise Fault("it wrote to its codewords: work on a copy")


def _randomness_from_rng(fixture: _Fixture) -> None:
    first = fixture.transmit(fixture.few).copy()
    if np.array_equal(first, fixture.transmit(fixture.few, seed=2)):
        raise Fault("another `rng` gave the same LLRs: draw the noise from it")
    arguments = fixture.few.copy(), fixture.levels[0], fixture.rate, np.random.default_rng(1)
    again = fixture.transmit(fixture.few), fixture.build().transmit(*arguments)
    if not all(np.array_equal(first, each) for each in again):
        raise Fault("the same `rng` gave other LLRs: draw only from it, and keep no state")


def _noise_independent_of_the_bits(fixture: _Fixture) -> None:
    """Else entries with different codewords would not meet the same noise."""
    others = fixture.transmit(fixture.few)[1:].copy()
    for first_frame in 0, 1:
        bits = fixture.few.copy()
        bits[0] = first_frame
        if not np.array_equal(fixture.transmit(bits)[1:], others):
            raise Fault(
                "other bits in one frame changed the LLRs of the rest: draw the same numbers "
                "whatever is sent, and scale by no measured power"
            )


def _likelihood_slope(signed: np.ndarray, factor: float) -> np.ndarray:
    """Its mean is 0 at the factor that would make the LLRs true, and positive below it."""
    return signed * _p_one(factor * signed)


def _best_factor(signed: np.ndarray) -> float:
    low, high = 1e-3, 1e3
    while (middle := (low * high) ** 0.5) > 1.001 * low:
        low, high = (middle, high) if _likelihood_slope(signed, middle).sum() > 0 else (low, middle)
    return middle


def _llr_scale(fixture: _Fixture) -> None:
    is_tested = False
    for level in fixture.levels:
        signed = fixture.signed(level)
        if (signed == -np.inf).any():
            raise Fault(f"{fixture.at(level)} an infinite LLR was wrong: it must mean certainty")
        excess = (1 - 2.0 * fixture.bits) * _p_one(signed)  # claimed share of ones, less the true
        signed[signed == np.inf] = 0
        claimed_errors = _p_one(_SCALE_TOLERANCE * np.abs(signed[signed != 0])).sum()
        is_tested |= max(claimed_errors, (signed < 0).sum()) > _FEWEST_ERRORS or not signed.any()
        too_large = _surely_positive(-_likelihood_slope(signed, 1 / _SCALE_TOLERANCE))
        too_small = _surely_positive(_likelihood_slope(signed, _SCALE_TOLERANCE))
        if too_large or (too_small and claimed_errors > _FEWEST_ERRORS):
            raise Fault(
                f"{fixture.at(level)} its LLRs are too {'large' if too_large else 'small'}, and "
                f"would be right times about {_best_factor(signed):.2g}: return "
                "log P(0)/P(1), which for BPSK is 2y/σ²"
            )
        if any(_surely_positive(sign * excess - _BIAS_TOLERANCE) for sign in (1, -1)):
            raise Fault(f"{fixture.at(level)} its LLRs favour {int(excess.mean() > 0)}s unduly")
    if not is_tested:
        raise Undecided("too few bits were in doubt to judge it")


def _nothing_sent(fixture: _Fixture) -> None:
    if not np.array_equal(fixture.transmit(fixture.few), fixture.transmit(1 - fixture.few)):
        raise Fault("its LLRs depend on the bits, although it says `sends_nothing`")


def checklist(recipe: Recipe, n: int, k: int) -> Checklist:
    is_silent = recipe.component.sends_nothing
    return Checklist(
        "channel",
        recipe,
        recipe.classes,
        functools.partial(_Fixture, recipe, n, k),
        {"shapes and types": _shapes_and_types} | ({} if is_silent else {"LLR sign": _llr_sign}),
        {
            "input left unchanged": _input_left_unchanged,
            "randomness from rng": _randomness_from_rng,
            "noise independent of the bits": _noise_independent_of_the_bits,
            **({"nothing sent": _nothing_sent} if is_silent else {"LLR scale": _llr_scale}),
        },
    )
