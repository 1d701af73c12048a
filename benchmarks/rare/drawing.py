"""A random case: a template's set-up, at the level that gives a random FER."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random

from benchmarks.rare.link import Effort, Link, option
from benchmarks.rare.records import Case
from benchmarks.rare.templates import Setup
from polarbench import InputError

_PILOT, _FINAL = Effort(1e7, 0.15), Effort(3e8, 0.025)
_HIGHEST, _WORST_ERROR = 1e-5, 0.05


def _level(setup: Setup, exponent: float) -> float:
    """Where the Bhattacharyya parameter is about exp(-exponent). Log FER is near linear in that."""
    if setup.channel in ("bsc", "bec"):
        chance = math.exp(-exponent) if setup.channel == "bec" else math.exp(-2 * exponent) / 4
        return float(f"{chance:.2g}")
    esn0 = math.expm1(exponent) if "rayleigh" in setup.channel else exponent
    order = int(option(setup.channel, "order", "4"))
    esn0 *= 2 * (order - 1) / (3 * math.log2(order))
    return round(10 * math.log10(esn0 * setup.n / setup.k), 2)


def _link_near(setup: Setup, fer: float) -> Link | None:
    """By the secant method, on rough truths. None if those see no failure."""
    exponent, slope, previous = 2.0, 5.0, None
    link = Link.of(*setup[:4], _level(setup, exponent))
    for _ in range(6):
        if (rough := setup.method(link, _PILOT).fer) <= 0:
            return None
        excess = math.log(rough / fer)
        if previous:
            slope = max((previous[1] - excess) / (exponent - previous[0]), 1)
        previous = exponent, excess
        exponent = min(max(exponent + excess / slope, exponent / 2), exponent * 2)
        link = link.at(_level(setup, exponent))
        if abs(excess) < 1.5:
            break
    return link


def draw(name: str, template: Callable[[Random], Setup], rng: Random) -> Case:
    """Redraws keep the template, so that the easy ones do not crowd out the others."""
    while True:
        setup = template(rng)
        target = math.exp(rng.uniform(math.log(setup.deepest), math.log(_HIGHEST)))
        try:
            link = _link_near(setup, target)
        except InputError:  # there is no such code
            continue
        if link is not None:
            truth = setup.method(link, _FINAL)
            if truth.error <= _WORST_ERROR and setup.deepest <= truth.fer <= _HIGHEST:
                return Case(name, *setup[:4], link.level, truth)
