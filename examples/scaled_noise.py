"""An estimator of your own: importance sampling with louder noise.

    polarbench compare ml@bch -n 15 -k 7 --snr 8 --estimate always \\
        --estimator scaled-noise:scale=1.8 --plugin examples/scaled_noise.py

It suits short codes only, since the weights spread with every deviate of a frame.
"""

from __future__ import annotations

import numpy as np

from polarbench import Estimate, Estimator, Link, Option

FRAMES = 20_000  # of a trial


class ScaledNoise(Estimator):
    """Variance scaling (Shanmugam and Balaban, 1980)."""

    name = "scaled-noise"
    options = (Option.number("scale", 1.5, "of the noise's deviation", 1, 4),)
    thread_safe = True

    def __init__(self, link: Link, scale: float) -> None:
        super().__init__(link)
        self._scale = scale

    @classmethod
    def trials_left(cls, state: list[list[float]] | None, errors: int) -> int:
        return max(errors, 30) - len(state or [])  # fixed, so it cannot favour a low run

    def trial(self, task: object, rng: np.random.Generator) -> list[float]:
        link, scale = self.link, self._scale
        payloads, bits = link.random_words(FRAMES, rng)
        noise = link.deviates((FRAMES, *link.noise_shape), rng)
        wrong = link.decode(link.noise.llrs(bits, scale * noise)) != payloads
        logs = (np.log(scale) - (scale**2 - 1) * noise.astype(float) ** 2 / 2).sum(axis=(1, 2))
        weights = np.exp(logs) * wrong.any(axis=1) / FRAMES
        return [weights.sum(), weights @ wrong.mean(axis=1), weights @ weights]

    @classmethod
    def updated(cls, state: list[list[float]] | None, outcome: list[float]) -> list[list[float]]:
        return [*(state or []), outcome]

    @classmethod
    def report(cls, state: list[list[float]]) -> Estimate | str:
        fers, bers, squares = np.transpose(state)
        if np.count_nonzero(fers) < 2:
            return "too few trials have met an error"
        fer, margin = fers.mean(), 2.05 * fers.std(ddof=1) / len(fers) ** 0.5  # Student's t
        ends = max(fer - margin, 0), min(fer + margin, 1)
        # Where a few weights carry the sum, heavier ones were missed. This is Kish's sample size.
        is_reliable = len(fers) >= 30 and fers.sum() ** 2 > 100 * squares.sum()
        note = "" if is_reliable else "too few errors carry its weight: try another scale"
        return Estimate(fer, *ends, bers.mean(), "scaled noise", reliable=is_reliable, note=note)
