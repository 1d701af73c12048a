"""Which outputs of a convolutional code are sent, and whether they still tell the block."""

from __future__ import annotations

import numpy as np

from polarbench import InputError


def by_pattern(pattern: str, length: int, n: int) -> np.ndarray:
    sent = np.flatnonzero(np.resize([each == "1" for each in pattern], length))
    if len(sent) != n:
        raise InputError(
            f"pattern={pattern} sends {len(sent)} of the encoder's {length} bits, and not n={n}: "
            f"give n={len(sent)}"
        )
    return sent


def evenly(steps: int, outputs: int, n: int) -> np.ndarray:
    step = np.arange(n, dtype=np.int64) * steps // n
    place = np.arange(n) - np.searchsorted(step, step)
    is_alone = np.bincount(step)[step] == 1
    last_shared = np.maximum.accumulate(np.where(is_alone, -1, np.arange(n)))
    turn = (np.arange(n) - last_shared - 1) % 2
    return step * outputs + np.where(is_alone, turn, place % outputs)


def _with_even_parity(basis: list[int], taps: int) -> list[int]:
    """A basis of those words in the span of `basis` that have an even parity under `taps`."""
    odd = [word for word in basis if (word & taps).bit_count() & 1]
    return [word for word in basis if word not in odd] + [word ^ odd[0] for word in odd[1:]]


def _are_independent(words: list[int]) -> bool:
    reduced: list[int] = []
    for word in words:
        for other in reduced:
            word = min(word, word ^ other)
        reduced.append(word)
    return all(reduced)


def loses_a_block(
    generators: tuple[int, ...], memory: int, ending: str, is_sent: np.ndarray
) -> bool:
    """Whether a path other than the all-zero one sends only zeros. `is_sent` has a row a step.

    Such paths are a linear space. Its basis is followed through the trellis, with each word's
    first state kept above its register. Feedback only renames the paths.
    """
    above, lowest = memory + 1, [1 << bit for bit in range(memory)]
    if ending != "tail-biting" and is_sent.all() and max(generators) >> memory:
        return False
    basis = [bit << above | bit for bit in lowest] if ending == "tail-biting" else []
    inputs = len(is_sent) - memory * (ending == "zero")
    for step, row in enumerate(is_sent.tolist()):
        basis += [1 << memory] * (step < inputs)
        for taps, counts in zip(generators, row, strict=True):
            basis = _with_even_parity(basis, taps) if counts and basis else basis
        basis = [word >> above << above | word % (1 << above) >> 1 for word in basis]
        if not _are_independent(basis):
            return True
    for bit in lowest if ending == "tail-biting" else ():
        basis = _with_even_parity(basis, bit << above | bit)
    return bool(basis)
