"""What a worker does for an estimate: build the estimator, and run one trial."""

from __future__ import annotations

import dataclasses
import json
import math
import time
import weakref
from typing import Any

import numpy as np

from polarbench.components.answers import checked_details, checked_payloads
from polarbench.components.blame import blaming
from polarbench.components.channels.noise import standard_normal
from polarbench.components.channels.noise_models import noise_model_of, noise_shape
from polarbench.components.entries import Entry
from polarbench.components.estimator import Estimator, Link
from polarbench.components.interfaces import NoiseModel
from polarbench.components.recipes import Recipe
from polarbench.engine.frames import encoded, trial_generator
from polarbench.engine.tasks import Bench, bench_for
from polarbench.results.estimations import as_text

_CALL_SECONDS = 0.25  # of a decoder, and so about the most by which a time limit is passed


class _OutOfTime(BaseException):
    """Not an Exception, so that it cannot be caught by a component, or blamed on one."""


class BenchLink(Link):
    def __init__(self, bench: Bench, noise: NoiseModel) -> None:
        self.code, self.decoder, self.noise = bench.code, bench.decoder, noise
        self.noise_shape = noise_shape(noise, self.code.n)
        self.frames, self.deadline = 0, math.inf
        self._cost, self._at_once = bench.call_cost, 32

    def random_words(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        payloads = rng.integers(0, 2, (count, self.code.k), np.uint8)
        length = self.noise_shape[0] * self.noise.axes * self.noise.bits_per_axis
        filling = rng.integers(0, 2, (count, length - self.code.n), np.uint8)
        return payloads, np.hstack([encoded(self.code, payloads), filling])

    def deviates(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return standard_normal(shape, rng)

    def decode(self, llrs: np.ndarray, details: dict[str, np.ndarray] | None = None) -> np.ndarray:
        llrs = np.array(llrs[:, : self.code.n], copy=None if self.decoder.thread_safe else True)
        payloads, start = np.empty((len(llrs), self.code.k), np.uint8), 0
        while start < len(llrs):  # a slow decoder gets few frames at once, to heed the clock
            if (began := time.perf_counter()) > self.deadline:
                raise _OutOfTime
            rows = slice(start, start := start + self._at_once)
            own = payloads[rows]
            with blaming(type(self.decoder)):
                own[:] = checked_payloads(self.decoder.decode(llrs[rows]), own.shape)
                if details is not None:
                    for name, values in checked_details(self.decoder, len(own)).items():
                        details.setdefault(name, np.zeros(len(llrs), np.int64))[rows] = values
            ended = time.perf_counter()
            size = self._cost.frames(_CALL_SECONDS, len(own), ended - began, self.deadline - ended)
            self._at_once = min(max(size, 8), 1 << 16)
        self.frames += len(llrs)
        return payloads


@dataclasses.dataclass(frozen=True)
class Trial:
    outcome: Any
    frames: int
    seconds: float


_built: weakref.WeakKeyDictionary[Bench, tuple[Any, BenchLink, Estimator]]
_built = weakref.WeakKeyDictionary()


def _estimator_for(entry: Entry, level: float, recipe: Recipe) -> tuple[BenchLink, Estimator] | str:
    bench, key = bench_for(entry, level), (level, recipe.component, recipe.values)
    if bench not in _built or _built[bench][0] != key:
        with blaming(type(bench.channel)):
            noise = noise_model_of(bench.channel, level, bench.code.k / bench.code.n, bench.code.n)
        if isinstance(noise, str):
            return noise
        link = BenchLink(bench, noise)
        _built[bench] = key, link, recipe.build(link)
    return _built[bench][1:]


def warm_up(entry: Entry, level: float, recipe: Recipe) -> str:
    """Build all that trials need. Returns why there can be none, if that is so."""
    found = _estimator_for(entry, level, recipe)
    return found if isinstance(found, str) else ""


def run(
    entry: Entry, level: float, recipe: Recipe, task: Any, seed: int, index: int, seconds: float
) -> Trial | None:
    """One trial, or None if it would take longer than `seconds`."""
    found = _estimator_for(entry, level, recipe)
    assert not isinstance(found, str)
    link, estimator = found
    began = time.perf_counter()
    link.frames, link.deadline = 0, began + seconds
    try:
        with blaming(type(estimator)):  # as JSON, so that a resumed run goes on alike
            outcome = json.loads(
                as_text(estimator.trial(task, trial_generator(seed, level, index)))
            )
    except _OutOfTime:
        return None
    return Trial(outcome, link.frames, time.perf_counter() - began)
