"""GF(2^m). Bit i of an integer is its polynomial's coefficient of x^i."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from polarbench import InputError

# The customary primitive polynomial for each m, as in MATLAB.
PRIMITIVE = dict(
    enumerate((7, 11, 19, 37, 67, 137, 285, 529, 1033, 2053, 4179, 8219, 17475, 32771, 69643), 2)
)


class Field(NamedTuple):
    order: int
    """Of α, which is 2^m - 1."""
    powers: np.ndarray
    """Of α, twice over, and then zeros: `powers[logs[a] + logs[b]]` is any product."""
    logs: np.ndarray


@functools.lru_cache(8)
def field_of(polynomial: int) -> Field:
    order, powers = (1 << polynomial.bit_length() - 1) - 1, [1]
    for _ in range(order):
        powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ polynomial))
    if powers.pop() != 1 or len(set(powers)) < order:
        raise InputError(
            f"polynomial=0x{polynomial:X} is not primitive. Write it with its leading term, as in "
            "0x11D for x^8 + x^4 + x^3 + x^2 + 1"
        )
    logs = np.full(order + 1, 2 * order, np.int32)
    logs[powers] = range(order)
    return Field(order, np.pad(np.array(2 * powers, np.uint16), (0, 2 * order + 1)), logs)


@functools.lru_cache(8)
def conjugates(order: int) -> list[set[int]]:
    """The exponents of α that share a minimal polynomial, in the order that BCH codes add them."""
    classes, seen = [], set[int]()
    for exponent in range(1, order):
        if exponent not in seen:
            classes.append({(exponent << i) % order for i in range(order.bit_length())})
            seen |= classes[-1]
    return classes
