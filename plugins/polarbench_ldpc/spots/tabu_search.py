"""A noisy tabu search for small sets of bits that leave few checks unsatisfied.

It keeps the fully absorbing ones: no single bit's change would satisfy more checks. Its sizes and
limits were chosen by judgement, and trade its time against the sets that it misses.

- L. Dolecek, Z. Zhang, V. Anantharam, M. J. Wainwright and B. Nikolić, "Analysis of absorbing sets
  and fully absorbing sets of array-based LDPC codes", IEEE Trans. Inf. Theory 56(1), 2010.
- F. Glover, "Tabu search, part I", ORSA Journal on Computing 1(3), 1989.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import inline
from polarbench_ldpc.matrix import ParityChecks

LARGEST = 24  # bits in a set
SWAPS = 100  # between two restarts
_SLOTS = 1 << 16  # of the hash table of the sets that were found
_SLACK = 2  # unsatisfied checks, above the fewest for a size
_TABU_TENURE = 4  # swaps for which a removed bit may not return
_PUNCTURED_BONUS = 2 << 16  # as much as satisfying a check in place of adding one
_MEMBER = 1 << 60  # tabu for ever, as a member or a known bit is


@inline
def _hashed(value: int) -> int:
    value = (value ^ (value >> 29)) * 0x2545F4914F6CDD1D + 0x1234567
    return ((value ^ (value >> 32)) * 0x369DEA0F31A53F85 >> 8) & 0x7FFFFFFFFFFFFF


@inline
def _odd_checks(work: simd.Workspace, bit: int) -> int:
    count = 0
    for edge in range(work.bit_starts[bit], work.bit_starts[bit + 1]):
        count += work.is_odd[work.bit_checks[edge]]
    return count


@inline
def _bonus(work: simd.Workspace, bit: int, step: int) -> int:
    """A punctured bit goes wrong without noise, so every other restart favours it."""
    return _PUNCTURED_BONUS * (work.is_punctured[bit] & (step // (4 * SWAPS)))


@inline
def _best_addition(work: simd.Workspace, size: int, step: int, noise: int) -> tuple[int, bool]:
    """The free bit whose joining leaves the fewest unsatisfied checks, or -1; and whether any
    bit's joining would leave fewer than now."""
    best, least, can_grow = -1, 1 << 40, False
    for member in range(size):
        own = work.members[member]
        for edge in range(work.bit_starts[own], work.bit_starts[own + 1]):
            check = work.bit_checks[edge]
            for other in range(work.starts[check], work.starts[check + work.is_odd[check]]):
                bit = work.bits[other]
                links = work.links[bit] = max(work.links[bit], step << 8) + 1
                cost = (work.degrees[bit] - 2 * (links & 255)) << 16
                can_grow |= cost < 0 and work.tabu_until[bit] != _MEMBER
                cost -= _bonus(work, bit, step)
                if cost < least and work.tabu_until[bit] < step:
                    cost += (_hashed(step << 21 | bit) & 255) * noise
                    if cost < least:
                        best, least = bit, cost
    return best, can_grow


@inline
def _best_removal(work: simd.Workspace, size: int, step: int, noise: int) -> int:
    """The place of the member, not the newest, whose leaving leaves the fewest."""
    best, least = 0, 1 << 40
    for member in range(size - 1):
        bit = work.members[member]
        cost = (work.degrees[bit] << 16) + (_hashed(step << 21 | bit) & 255) * noise
        cost += _bonus(work, bit, step) - (_odd_checks(work, bit) << 17)
        if cost < least:
            best, least = member, cost
    return best


@inline
def _toggle(work: simd.Workspace, bit: int) -> int:
    """Returns the change in unsatisfied checks."""
    change = 0
    for edge in range(work.bit_starts[bit], work.bit_starts[bit + 1]):
        change += 1 - 2 * work.is_odd[work.bit_checks[edge]]
        work.is_odd[work.bit_checks[edge]] ^= 1
    return change


@inline
def _record(work: simd.Workspace, size: int, unsatisfied: int, restart: int) -> None:
    """A slot holds a key, the last restart, the restarts that met it, b, and the members."""
    key = 0
    for member in range(size):
        bit = work.members[member]
        if 2 * _odd_checks(work, bit) >= work.degrees[bit]:  # its checks would correct it
            return
        key ^= _hashed(bit + 1)
    work.fewest[size] = min(work.fewest[size], unsatisfied)
    for probe in range(8):
        slot = work.slots + ((key + probe) & (_SLOTS - 1)) * (LARGEST + 5)
        if slot[0] == key:
            slot[2] += slot[1] != restart
            slot[1] = restart
            return
        if not slot[0] or slot[3] > work.fewest[slot[4]] + _SLACK:
            slot[0], slot[1], slot[2], slot[3], slot[4] = key, restart, 1, unsatisfied, size
            for member in range(size):
                slot[5 + member] = work.members[member]
            return


@simd.lean_kernel
def run(work: simd.Workspace, first: int, target_sizes: np.ndarray, noises: np.ndarray) -> None:
    """Each restart grows a set to its target size, swaps members, and takes it apart."""
    for index in range(len(target_sizes)):
        restart, target_size, noise = first + index, target_sizes[index], noises[index]
        size = unsatisfied = 0
        for turn in range(2 * SWAPS + LARGEST):
            step = restart * 4 * SWAPS + turn + 1
            is_near_best = size > 0 and unsatisfied <= work.fewest[size] + _SLACK
            bit, can_grow = -1 if turn else work.firsts[_hashed(step) % work.choices], False
            if turn and (size < target_size or is_near_best):
                bit, can_grow = _best_addition(work, size, step, noise)
            if is_near_best and not can_grow:  # a decoder would not rest on a part of a worse set
                _record(work, size, unsatisfied, restart)
            is_absorbed = can_grow and bit >= 0 and 2 * _odd_checks(work, bit) > work.degrees[bit]
            if bit >= 0 and turn < 2 * SWAPS and size < (LARGEST if is_absorbed else target_size):
                work.members[size], work.tabu_until[bit] = bit, _MEMBER
                size += 1
            elif size:
                place = _best_removal(work, size, step, noise)
                size -= 1
                bit, work.members[place] = work.members[place], work.members[size]
                work.tabu_until[bit] = step + 2 * _TABU_TENURE
            else:
                break
            unsatisfied += _toggle(work, bit)


def workspace(
    checks: ParityChecks, is_punctured: np.ndarray, is_known: np.ndarray
) -> simd.Workspace:
    """No set holds a bit that the receiver knows."""
    rows, columns = checks.ones()
    degrees = np.bincount(columns, minlength=checks.n)
    firsts = np.flatnonzero(~is_known)
    return simd.Workspace(
        n=checks.n,
        firsts=firsts,
        choices=len(firsts),
        is_punctured=is_punctured.astype(np.int64),
        starts=checks.starts,
        bits=checks.bits,
        degrees=degrees,
        bit_starts=np.append(0, np.cumsum(degrees)),
        bit_checks=rows[np.argsort(columns, kind="stable")],
        members=np.zeros(LARGEST, np.int64),
        is_odd=np.zeros(checks.m, np.int8),
        links=np.zeros(checks.n, np.int64),
        tabu_until=is_known * _MEMBER,
        fewest=np.full(LARGEST + 1, 1 << 30),
        slots=np.zeros(_SLOTS * (LARGEST + 5), np.int64),
    )


def found(work: simd.Workspace) -> np.ndarray:
    """A row for each set: the restarts that met it, its unsatisfied checks, its size, its bits."""
    slots = work.slots.reshape(_SLOTS, -1)
    return slots[(slots[:, 0] != 0) & (slots[:, 3] <= work.fewest[slots[:, 4]] + _SLACK), 2:]
