"""The benchmark's cases."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random

from benchmarks.rare.drawing import draw
from benchmarks.rare.fixed import Plan
from benchmarks.rare.records import Case, store, stored
from benchmarks.rare.templates import TEMPLATES


def planned_cases(plans: Iterable[Plan]) -> list[Case]:
    known = stored()
    return [known[plan.name] for plan in plans]


def random_cases(seed: int, count: int) -> list[Case]:
    """The templates take turns, in a random order. A case is stored, and so drawn only once."""
    templates, cases = Random(seed).sample(TEMPLATES, len(TEMPLATES)), []
    for index in range(count):
        template = templates[index % len(templates)]
        name = f"random-{seed}-{index}-{template.__name__.replace('_', '-')}"
        cases.append(stored().get(name) or store(draw(name, template, Random(name))))
    return cases
