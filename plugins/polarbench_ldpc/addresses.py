"""Irregular repeat-accumulate codes, given as in DVB-S2 (ETSI EN 302 307-1, 5.3.2)."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from polarbench import InputError, simd
from polarbench.simd import Workspace
from polarbench_ldpc.matrix import MAX_ONES, MAX_SIDE, ParityChecks

GROUP = 360  # the bits that share a line of addresses
_LANES = 32


def _checked(table: Iterable[Any], n: int, z: int) -> list[np.ndarray]:
    if not all(isinstance(each, numbers.Integral) and 1 <= each <= MAX_SIDE for each in (n, z)):
        raise InputError(f"the length and z must be whole numbers from 1 to {MAX_SIDE}")
    try:
        rows = [np.asarray(row) for row in table]
    except (TypeError, ValueError):
        rows = []
    if not rows or any(row.ndim != 1 or not row.size or row.dtype.kind not in "iu" for row in rows):
        raise InputError("a table of addresses has rows of whole numbers, and none is empty")
    k = len(rows) * z
    if n % z or n <= k:
        raise InputError(
            f"{len(rows)} rows of addresses serve {k} bits, so the length must be a larger "
            f"multiple of {z}, and not {n}"
        )
    for number, row in enumerate(rows, 1):
        if len(outside := row[(row < 0) | (row >= n - k)]):
            raise InputError(
                f"row {number} has the address {outside[0]}, and at a length of {n} they run from "
                f"0 to {n - k - 1}"
            )
        if len(np.unique(row)) < len(row):
            raise InputError(f"row {number} has an address twice")
    if sum(map(len, rows)) * z + 2 * (n - k) > MAX_ONES:
        raise InputError(f"the matrix may have up to {MAX_ONES} ones")
    return rows


class Addresses:
    def __init__(self, table: Iterable[Any], n: int, z: int) -> None:
        rows = _checked(table, n, z)
        self._groups = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self._addresses = np.concatenate(rows).astype(np.int64)
        layers, stride = n // z - len(rows), 2 * (z + _LANES)
        shifts, layer = np.divmod(self._addresses, layers)
        self._plan = Workspace(
            n=n,
            z=z,
            groups=len(rows),
            layers=layers,
            stride=stride,
            starts=np.searchsorted(np.sort(layer), np.arange(layers + 1)),
            terms=(self._groups * stride + z - shifts)[np.argsort(layer)],
        )

    def checks(self) -> ParityChecks:
        plan, within = self._plan, np.arange(self._plan.z)
        m, k = plan.layers * plan.z, plan.groups * plan.z
        rows = (self._addresses[:, None] + plan.layers * within) % m
        bits, parity = self._groups[:, None] * plan.z + within, np.arange(m)
        rows, bits = [rows.ravel(), parity, parity[1:]], [bits.ravel(), k + parity, k + parity[:-1]]
        return ParityChecks.from_ones(m, plan.n, np.concatenate(rows), np.concatenate(bits))

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        plan = self._plan
        words = np.empty(len(payloads) * plan.n + (plan.layers + 1) * _LANES, np.uint8)
        twice, sums = (
            np.zeros(plan.groups * plan.stride, np.uint8),
            simd.rows(plan.layers + 16, np.uint8),
        )
        _encode(plan, payloads, twice, sums, words)
        return words[: len(payloads) * plan.n].reshape(-1, plan.n)


@simd.lean_kernel
def _encode(
    plan: Workspace, payloads: np.ndarray, twice: np.ndarray, sums: np.ndarray, words: np.ndarray
) -> None:
    """`twice` holds each group twice over, so that any rotation of it is one run.

    A lane sums the q parity bits from i·q on. Then it takes in the total of the lanes before it.
    """
    z, layers = plan.z, plan.layers
    rows, room = simd.as_rows(simd.pointer(sums), _LANES), simd.pointer(twice)
    for frame in range(len(payloads)):
        word = simd.pointer(words) + frame * plan.n
        for group in range(plan.groups):
            given = simd.pointer(payloads) + (frame * plan.groups + group) * z
            own, sent = room + group * plan.stride, word + group * z
            for i in range(z):
                own[i] = own[z + i] = sent[i] = given[i]
        carry = 0
        for start in range(0, z, _LANES):
            total = simd.full(rows, 0)
            for layer in range(layers):
                for term in range(plan.starts[layer], plan.starts[layer + 1]):
                    total ^= simd.as_rows(room + (plan.terms[term] + start), _LANES)[0]
                rows[layer] = total
            totals = simd.as_scalars(rows + (layers - 1), np.uint8)
            parity = word + (plan.groups * z + start * layers)
            for lane in range(min(_LANES, z - start)):
                for layer in range(layers):
                    parity[lane * layers + layer] = sums[layer, lane] ^ carry
                carry ^= totals[lane]
