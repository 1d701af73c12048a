"""The cross-entropy method, on a mixture's weights.

A component's mass is the part of the FER that it explains. With the weights α and the components'
likelihood ratios r, failures of weight w give component c the mass Σ w·α_c·r_c / (α·r). That is one
step of expectation-maximisation (EM).

P.-T. de Boer, D. P. Kroese, S. Mannor and R. Y. Rubinstein, "A tutorial on the cross-entropy
method", Annals of Operations Research 134, 2005.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from polarbench_rare import tempering
from polarbench_rare.frames import Simulator
from polarbench_rare.mixture import Components, Mixture, mixed
from polarbench_rare.smc import Sample

_MOST_COMPONENTS = 320  # of a mixture. Each frame that fails is weighed against all of them.
_NEGLIGIBLE = 1e-3  # of the largest mass. The rising cap still reaches such a component's failures.
# The power of a mass that gives its share. Masses are noisy, and too small a share costs more than
# too large a one.
_FLATTENING = 0.6
_REFITS = 3  # more would fit the few failures too well
_SCREENING_ROUNDS = 3  # one to meet the components that fail, and two to rank them
_SCREENING_FRAMES = 192, 2048  # of a round, so that screening costs a trial or two at most
_SCREENING_BITS = 1 << 16  # short frames are cheap, and more of them meet rarer kinds of failure
_LONG_SCREENING = 8192  # two trials: some hundred draws from each of the smallest families
_WEIGHED = 64  # failures of a round that are weighed against every component
_HEAVIEST = 6  # weights are truncated at the one of this rank, so that no failure dominates

Masses = list[tuple[int, float]]  # by place in the source's components


def _fitted(ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The masses, from ratios of the shape (components, failures) and the failures' weights."""
    masses = np.ones(len(ratios))
    for _ in range(_REFITS):
        shares = masses / max(masses.sum(), 1e-300)
        together = np.maximum(mixed(shares, ratios), 1e-100)
        masses = shares * np.einsum("cf,f->c", ratios, weights / together)
    return masses


def _largest(masses: np.ndarray) -> Masses:
    kept = np.argsort(-masses, kind="stable")[:_MOST_COMPONENTS]
    return [(int(i), float(masses[i])) for i in kept if masses[i] > _NEGLIGIBLE * masses.max()]


def averaged(several: Iterable[Masses]) -> Masses:
    """Each counts alike, whatever its total."""
    pairs = [
        (i, mass / total)
        for each in several
        for total in [sum(dict(each).values())]
        for i, mass in each
    ]
    places, masses = zip(*pairs, strict=True)
    return _largest(np.bincount(places, masses))


def mixture_of(components: Components, masses: Masses) -> Mixture:
    places, values = map(np.array, zip(*masses, strict=True))
    return Mixture(components[places], values**_FLATTENING / (values**_FLATTENING).sum())


def explained(simulator: Simulator, components: Components, sample: Sample, cap: float) -> Masses:
    """From weighted failures. A component gets no credit for one that it barely touches."""
    ratios = components.ratios(simulator, sample.frames)
    credit = tempering.below_cap(ratios.max(axis=0) / min(len(ratios), 100), cap)
    return _largest(_fitted(ratios, credit * sample.weights))


def _smallest_first(simulator: Simulator, components: Components) -> np.ndarray:
    """Shares by the inverse rank of a set's size, at the tilt that spoils the fewest bits."""
    sizes = components.marks(simulator.n, simulator.rng).sum(axis=1)
    shares = (components.strengths == components.strengths.min()) / (sizes[:, None] >= sizes).sum(1)
    return shares / shares.sum()


def screen(simulator: Simulator, components: Components, is_long: bool = False) -> Masses:
    """Try all components alike, and then mostly those that failed with the largest weights."""
    count = len(components)
    fewest_frames, most_frames = _SCREENING_FRAMES
    frames = min(max(8 * count, _SCREENING_BITS // simulator.n, fewest_frames), most_frames)
    shares, tried, masses = np.full(count, 1 / count), np.zeros(count), np.zeros(count)
    ratios, norms = np.empty((count, 0)), np.empty(0)
    rounds = [frames] * _SCREENING_ROUNDS
    # On a hard channel one pattern can be the whole FER, though no pattern near it fails.
    if is_long or simulator.table.is_hard:
        rounds[0] += _LONG_SCREENING
        shares += (_smallest_first(simulator, components) - shares) * _LONG_SCREENING / rounds[0]
    for frames in rounds:
        failures, own_norms, chosen = Mixture(components, shares).failures(simulator, frames)
        # A failure weighs at most what its own component alone would give it.
        most = own_norms / (
            shares[chosen] * components[chosen].own_ratios(simulator, failures) + 1e-100
        )
        rows = np.argsort(-most, kind="stable")[:_WEIGHED]
        ratios = np.hstack([ratios, components.ratios(simulator, failures[rows])])
        norms, tried = np.append(norms, own_norms[rows]), tried + frames * shares
        if len(norms):
            weights = norms / np.maximum(mixed(tried, ratios), 1e-100)
            masses = _fitted(ratios, np.minimum(weights, np.sort(weights)[-_HEAVIEST:][0]))
        if masses.any():
            shares = 0.7 * np.sqrt(masses) / np.sqrt(masses).sum() + 0.3 / count
    return _largest(masses)
