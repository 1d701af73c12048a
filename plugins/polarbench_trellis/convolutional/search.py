"""The best path that passes the CRC, among the best few codewords.

It takes in all codewords up to a threshold of cost, which rises until one passes or the list is
full (iterative deepening). For each end state, a sweep runs backwards over only those nodes that a
path within the threshold could meet. The Viterbi pass's metrics tell which, as the heuristic of A*
does. The sweep leaves each node's exact cost to the end, so that the paths from the right start can
be walked without a dead end. Paths merge in the sweep, so ties cannot multiply its work.

Node `step << memory | state` is a state before a step. `work` is the Viterbi decoder's workspace.

- N. Seshadri and C.-E. W. Sundberg, "List Viterbi decoding algorithms with applications", IEEE
  Trans. Commun. 42(2/3/4), 1994.
- P. Shankar, P. N. A. Kumar, K. Sasidharan, B. S. Rajan and A. S. Madhu, "Efficient convergent
  maximum likelihood decoding on tail-biting trellises", arXiv:cs/0601023, 2006.
- R. E. Korf, "Depth-first iterative-deepening", Artificial Intelligence 27(1), 1985.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline
from polarbench_trellis import blocks

# Of the threshold's lead over the least cost, by judgement. The work grows exponentially with it.
_GROWTH = 1.25
_ROUNDING = 1e-5  # of the Viterbi pass, which would otherwise cost a few empty rounds
# Places in `costs`. Nothing at or above the bound can change the answer.
_THRESHOLD, _BOUND, _LEAST_LEFT_OUT, _BEST, _BEST_PASSING = range(5)


def workspace(steps: int, nodes: int, list_size: int) -> Workspace:
    return Workspace(
        costs=np.zeros(5),
        listed=np.zeros(1, np.int64),
        heap=np.zeros(list_size),
        to_end=np.full(nodes, np.inf),
        swept=np.zeros(nodes, np.int32),
        forks=np.zeros(steps + 1, np.int64),
        fork_costs=np.zeros(steps + 1),
        walked=np.zeros(steps + 32, np.uint8),
        passing=np.zeros(steps, np.uint8),
    )


@inline
def _branch_cost(work: Workspace, step: int, branch: int) -> float:
    tables, label = (
        simd.as_scalars(work.costs + step * work.groups, np.float32),
        work.labels[branch],
    )
    cost = np.float64(tables[label & 7])
    for group in range(1, work.groups):
        cost += tables[8 * group + (label >> 3 * group & 7)]
        simd.keep_rolled()
    return cost


@inline
def _is_within(costs: Pointer, cost: float) -> bool:
    if cost <= costs[_THRESHOLD] and cost < costs[_BOUND]:
        return True
    costs[_LEAST_LEFT_OUT] = min(costs[_LEAST_LEFT_OUT], cost)
    return False


@inline
def _sweep(work: Workspace, start: int, end: int) -> int:
    """Fills `to_end` for the nodes that it lists in `swept`, and returns their number."""
    own, memory, metrics = work.search, work.memory, simd.as_scalars(work.metrics, np.float32)
    refund = np.float64(simd.as_scalars(work.end_costs, np.float32)[end])
    own.swept[0] = work.steps << memory | end
    own.to_end[own.swept[0]], done, count = 0, 0, 1
    while done < count and own.swept[done] >> memory:
        node, done = own.swept[done], done + 1
        step = (node >> memory) - 1
        for oldest in range(2):
            if step < memory and oldest != start >> (memory - 1 - step) & 1:
                continue
            branch = oldest << memory | node & ((1 << memory) - 1)
            earlier = step << memory | branch >> 1
            cost = _branch_cost(work, step, branch) + own.to_end[node]
            if _is_within(own.costs, cost + (metrics[earlier] + refund)):
                if own.to_end[earlier] == np.inf:
                    own.swept[count], count = earlier, count + 1
                own.to_end[earlier] = min(own.to_end[earlier], cost)
    return count


@inline
def _enter(heap: Pointer, count: int, room: int, cost: float) -> int:
    """Keep the least costs, with the largest of them first. Returns their number."""
    if count < room:
        place = count
        while place and heap[(place - 1) >> 1] < cost:
            heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
        heap[place] = cost
        return count + 1
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and heap[child + 1] > heap[child]
        if heap[child] <= cost:
            break
        heap[place], place = heap[child], child
    heap[place] = cost
    return count


@inline
def _copy(source: Pointer, count: int, target: Pointer) -> None:
    for i in range(count):
        target[i] = source[i]


@inline
def _take_in(work: Workspace, cost: float) -> None:
    """List the codeword in `walked`, whose cost is below the bound."""
    own, costs = work.search, work.search.costs
    own.listed[0] = _enter(own.heap, own.listed[0], work.list_size, cost)
    if own.listed[0] == work.list_size:
        costs[_BOUND] = min(costs[_BOUND], own.heap[0])
    if cost < costs[_BEST]:
        costs[_BEST] = cost
        _copy(own.walked, work.steps, work.path)
    if blocks.passes(work.crc, own.walked):
        costs[_BEST_PASSING], costs[_BOUND] = cost, min(costs[_BOUND], cost)
        _copy(own.walked, work.steps, own.passing)


@inline
def _walk(work: Workspace, start: int) -> int:
    """Take in each path within the threshold. Returns the steps walked."""
    own, memory, states = work.search, work.memory, (1 << work.memory) - 1
    step, state, cost, forks, nodes = 0, start, own.to_end[start], 0, 0
    while True:
        if _is_within(own.costs, cost):
            nodes += work.steps - step
            while step < work.steps:
                branch = state << 1
                ahead = own.to_end + ((step + 1) << memory | branch & states)
                by_zero = _branch_cost(work, step, branch) + ahead[0]
                by_one = _branch_cost(work, step, branch | 1) + ahead[1]
                branch |= by_one < by_zero
                other = cost + abs(by_one - by_zero)
                if _is_within(own.costs, other):
                    own.forks[forks], own.fork_costs[forks] = step << 32 | branch ^ 1, other
                    forks += 1
                own.walked[step], step, state = work.inputs[branch], step + 1, branch & states
            _take_in(work, cost)
        if not forks:
            return nodes
        forks -= 1
        fork, cost = own.forks[forks], own.fork_costs[forks]
        step, branch = fork >> 32, fork & 0xFFFFFFFF
        own.walked[step], step, state = work.inputs[branch], step + 1, branch & states


@inline
def _list_codewords(work: Workspace) -> int:
    """All those within the threshold. Returns the nodes visited."""
    own, ends, nodes = work.search, simd.as_scalars(work.ends, np.float32), 0
    own.listed[0] = 0
    for place in range(_BOUND, _BEST_PASSING + 1):
        own.costs[place] = np.inf
    for end in range(1 << work.memory):
        if _is_within(own.costs, ends[end]):
            start = end if work.bites_tail else 0
            swept = _sweep(work, start, end)
            nodes += swept + _walk(work, start)
            for i in range(swept):
                own.to_end[own.swept[i]] = np.inf
    return nodes


@inline
def best_path(work: Workspace, least_cost: float) -> tuple[int, int]:
    """Fills `path`, with the best codeword if none passes.

    Returns its rank, or else the negated size of the list, and the nodes visited.
    """
    own, costs, nodes = work.search, work.search.costs, 0
    costs[_THRESHOLD] = least_cost * (1 + _ROUNDING)
    while True:
        nodes += _list_codewords(work)
        if costs[_BOUND] < np.inf or costs[_LEAST_LEFT_OUT] == np.inf:
            break
        lead = _GROWTH * (costs[_LEAST_LEFT_OUT] - least_cost)
        costs[_THRESHOLD] = max(least_cost + lead, costs[_LEAST_LEFT_OUT])
    if costs[_BEST_PASSING] == np.inf or costs[_BEST_PASSING] > costs[_BOUND]:
        return -own.listed[0], nodes
    _copy(own.passing, work.steps, work.path)
    rank = 1
    for i in range(own.listed[0]):
        rank += own.heap[i] < costs[_BEST_PASSING]
    return rank, nodes
