"""One constituent decoder's forward-backward pass, over all windows at once.

A window's first metrics depend on its neighbour, so it starts from a guess. A recursion forgets
its start within a few dozen steps, to the last bit. So each is run again from its neighbour's true
end, until it meets its own earlier metrics. The result is that of one pass over the whole block,
whatever the windows and the guesses were.

S. Maleki, M. Musuvathi and T. Mytkowicz, "Parallelizing dynamic programming through rank
convergence", PPoPP, 2014.
"""

from __future__ import annotations

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_trellis.metrics import Rule
from polarbench_trellis.turbo import sections
from polarbench_trellis.turbo.layout import COMPARED_EVERY, NORMALISED_EVERY, SCALE_BITS
from polarbench_trellis.turbo.sections import STATES, Vectors


@inline
def _from_neighbours(
    work: Workspace, rows: Pointer, shift: int, is_end: Vector, known: Pointer
) -> Vectors:
    """Each lane gets the metrics of the lane `shift` further on, or at a block's end `known`."""
    shifted = simd.as_rows(simd.as_scalars(rows, rows) + shift, simd.lane_count(rows))
    for state in range(STATES):
        work.edge[state] = simd.select(is_end, known[state], shifted[state])
    return sections.load(work.edge)


@inline
def _forward(work: Workspace, rule: Rule, side: Workspace, is_again: bool) -> bool:
    """Fills `alphas`. Says whether it met those of the last run."""
    last = side.last_alphas + 1
    alphas = _from_neighbours(work, last, -1, work.is_first[0], work.known_state)
    for step in range(work.length):
        kept = work.alphas + step * STATES
        if is_again and step % COMPARED_EVERY == 0 and sections.are_equal(alphas, kept):
            return True
        sections.store(kept, alphas)
        inputs = sections.bit_costs(side.inputs[step], kept)
        costs = sections.branch_costs(inputs, sections.bit_costs(side.parities[step], kept))
        alphas = sections.forward(rule, alphas, costs)
        if (step + 1) % NORMALISED_EVERY == 0:
            alphas = sections.normalised(alphas)
    sections.store(last, alphas)
    return work.windows == 1


@inline
def _extrinsics(work: Workspace, costs: Vectors, scales: Vector, shift: int | None) -> Vectors:
    """As they are, and scaled. Integers round their magnitude, with ties upwards."""
    zero, one = costs
    if shift is None:
        llrs = simd.reinterpret(one - zero, work.posteriors)
        llrs = simd.minimum(simd.maximum(llrs, -work.largest), work.largest)
        return llrs, llrs * simd.convert(scales, llrs)
    magnitude = simd.maximum(zero, one) - simd.minimum(zero, one)
    scaled = (simd.convert(magnitude, scales) * scales + (1 << SCALE_BITS - 1)) >> SCALE_BITS
    whole = simd.convert(simd.minimum(magnitude, work.largest), work.posteriors)
    part = simd.convert(simd.minimum(scaled, work.largest), work.posteriors)
    return simd.select(one < zero, -whole, whole), simd.select(one < zero, -part, part)


@inline
def _backward(
    work: Workspace, rule: Rule, sides: tuple[Workspace, Workspace], run: int, decides: bool
) -> bool:
    """Run 0 only betters the guess. The others give the other side its inputs.

    Says whether it met the metrics of the last run.
    """
    (side, other), steps = sides, work.length if run else work.lead_in
    checkpoints, scales = side.betas + 1, side.scales[0]
    if run:
        betas = _from_neighbours(work, checkpoints, 1, work.is_last[0], side.tail)
    else:
        betas = sections.load(checkpoints + steps // COMPARED_EVERY * STATES)
    for step in range(steps - 1, -1, -1):
        if (step + 1) % COMPARED_EVERY == 0 or step + 1 == steps:
            kept = checkpoints + (step // COMPARED_EVERY + 1) * STATES
            if run > 1 and sections.are_equal(betas, kept):
                return True
            sections.store(kept, betas)
        parities = sections.bit_costs(side.parities[step], checkpoints)
        if run:
            costs = sections.input_costs(rule, work.alphas + step * STATES, betas, parities)
            extrinsic, scaled = _extrinsics(work, costs, scales, work.shift)
            passed_on = simd.add_saturated(side.systematic[step], scaled, work.limit)
            other.inputs[side.rows[step]] = simd.permute(passed_on, side.orders[step])
            if decides:
                work.posteriors[step] = simd.add_saturated(side.inputs[step], extrinsic)
        inputs = sections.bit_costs(side.inputs[step], checkpoints)
        betas = sections.backward(rule, betas, sections.branch_costs(inputs, parities))
        if step % NORMALISED_EVERY == 0:
            betas = sections.normalised(betas)
    sections.store(checkpoints, betas)
    return run > 0 and work.windows == 1


@inline
def decode(work: Workspace, rule: Rule, sides: tuple[Workspace, Workspace], decides: bool) -> None:
    """The first of `sides` decodes. With `decides`, it fills `posteriors`, in its own order."""
    for run in range(work.windows + 1):
        if _forward(work, rule, sides[0], run > 0):
            break
    for run in range(work.windows + 2):
        if _backward(work, rule, sides, run, decides):
            break


@inline
def take_in_tail(work: Workspace, rule: Rule, side: Workspace, llrs: Pointer) -> None:
    betas = sections.load(work.known_state)
    for step in range(2, -1, -1):
        inputs = sections.bit_costs(llrs[2 * step], side.tail)
        costs = sections.branch_costs(inputs, sections.bit_costs(llrs[2 * step + 1], side.tail))
        betas = sections.backward(rule, betas, costs)
    sections.store(side.tail, sections.normalised(betas))
