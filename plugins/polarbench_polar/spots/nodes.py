"""Where noise defeats a polar decoder: at the inputs of one node of its tree.

An input of a right child is the sum of two of its parent's, and goes bad when both do. One of a
left child goes bad when either does. So marks on a node's inputs spread up to a set of channel
bits, and the same butterfly sums over all such sets at once. A leaf's sets are the lightest
errors that mislead SC there. A list fails on several bad inputs, so inner nodes count too.

A mark says that a bit's noise is tilted, and a ratio is the likelihood ratio of that tilt.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from polarbench import WeakSpots, simd
from polarbench.simd import Pointer, Vector, inline
from polarbench_polar.construction.fitting import Fit
from polarbench_polar.construction.reliability import leaf_means

# All by judgement. Poor values cost an estimate precision, and benchmarks/rare tests them together.
_SPREAD = 0.5, 0.3, 0.3  # the share of the marks on a node, its parent and its grandparent
_NEARLY_ONE = 1 - 1e-9
_LARGEST_NODE = 512  # failures of larger ones are not sparse
_LARGEST_BHATTACHARYYA = 0.5  # of a node's inputs. Above it, bad inputs are common.
_LOOSEST_BOUND = 1e12  # the union bound on a leaf's parameter, over its Gaussian approximation
_MORE_MARKS = 1.8  # the factor from one family's number of marks to the next
_COSTS = 3.0, 32.0  # of the marks, in nats
_NEGLIGIBLE = 1e-6  # of the worst leaf's Bhattacharyya parameter
_LARGEST_RATIO = 1e100  # so that products stay finite

# A node's depth, index and family; the probabilities of a mark on it and on its two ancestors, and
# how many of those have marks; its share of the family.
_Part = tuple[float, ...]


@inline
def _descend(parent: Pointer, half: int, is_right: int, child: Pointer) -> None:
    for i in range(half):
        a, b = parent[i], parent[half + i]
        child[i] = simd.minimum(a * b, _LARGEST_RATIO) if is_right else (a + b) * 0.5


@inline
def _node_product(
    ratios: Pointer, size: int, node: int, probabilities: Pointer, spare: Pointer
) -> Vector:
    """`ratios` are the highest marked node's; `probabilities` go from there down to `node`."""
    product = simd.full(ratios, 1.0)
    for height in range(int(probabilities[3]), 0, -1):
        for i in range(size):
            unmarked = ratios[i] * probabilities[height] + (1 - probabilities[height])
            product *= unmarked
            spare[i] = ratios[i] / unmarked
        ratios, size = spare, size >> 1
        _descend(ratios, size, (node >> (height - 1)) & 1, ratios)
    for i in range(size):
        product *= ratios[i] * probabilities[0] + (1 - probabilities[0])
    return product


@simd.lean_kernel
def _add_products(
    ratios: np.ndarray,
    start: int,
    parts: np.ndarray,
    probabilities: np.ndarray,
    room: np.ndarray,
    sums: np.ndarray,
) -> None:
    """A part is a depth, a node, and a row of `sums`. The nodes on the last path stay in `room`."""
    groups, n = ratios.shape[1] // 4, len(room) // 3
    tree = simd.as_rows(simd.pointer(room), 4)
    for group in range(groups):
        given = simd.as_rows(simd.pointer(ratios), 4) + group
        for i in range(len(ratios)):
            tree[start + i] = given[i * groups]
        known = path = 0
        for part in range(len(parts)):
            own = simd.pointer(probabilities) + 5 * part
            depth, node = parts[part, 0] - int(own[3]), parts[part, 1] >> int(own[3])
            while known > depth or path != node >> (depth - known):
                known, path = known - 1, path >> 1
            while known < depth:
                size, path = n >> known, node >> (depth - known - 1)
                _descend(tree + 2 * (n - size), size >> 1, path & 1, tree + (2 * n - size))
                known += 1
            size = n >> depth
            product = _node_product(tree + 2 * (n - size), size, parts[part, 1], own, tree + 2 * n)
            simd.as_rows(simd.pointer(sums), 4)[parts[part, 2] * groups + group] += product * own[4]


def _mark_counts(size: int, bhattacharyya: float, largest_cost: float) -> Iterator[float]:
    """The mean numbers of bad inputs that are neither common nor out of the question."""
    count = 1.0
    while count <= size / 2:
        log_ratio = math.log1p(count / (size * bhattacharyya))
        if (cost := count * log_ratio**2 / (log_ratio + 2)) > largest_cost:
            return
        if cost > _COSTS[0]:
            yield count
        count *= _MORE_MARKS


def _inner_parts(frozen: np.ndarray, bounds: list[np.ndarray], largest_cost: float) -> list[_Part]:
    """A family for each node and number of marks."""
    parts: list[_Part] = []
    for depth, bhattacharyyas in enumerate(bounds[:-1]):
        size, height = len(frozen) >> depth, min(depth, 2)
        spread = np.array(_SPREAD) * sum(_SPREAD) / sum(_SPREAD[: height + 1]) / (1, 2, 4)
        is_used = ~frozen.reshape(-1, size).all(axis=1) & (bhattacharyyas < _LARGEST_BHATTACHARYYA)
        for node in np.flatnonzero(is_used & (size <= _LARGEST_NODE)).tolist():
            for count in _mark_counts(size, bhattacharyyas[node], largest_cost):
                parts.append((depth, node, len(parts), *spread * count / size, height, 1))
    return parts


def _leaf_parts(bhattacharyyas: np.ndarray, is_used: np.ndarray) -> list[_Part]:
    """A family for the leaves of each weight."""
    parts: list[_Part] = []
    n = len(bhattacharyyas)
    depth, weights = n.bit_length() - 1, np.bitwise_count(np.arange(n))
    for family, weight in enumerate(np.unique(weights[is_used])):
        nodes = np.flatnonzero(is_used & (weights == weight))
        shares = bhattacharyyas[nodes] ** 0.7 / (bhattacharyyas[nodes] ** 0.7).sum()
        for node, share in zip(nodes.tolist(), shares.tolist(), strict=True):
            parts.append((depth, node, family, _NEARLY_ONE, 0, 0, 0, share))
    return parts


def node_spots(frozen: np.ndarray, fit: Fit, bhattacharyya: float) -> list[WeakSpots]:
    bounds = [np.array([bhattacharyya])]  # for each node, the union bound on its inputs' parameter
    while len(bounds[-1]) < len(frozen):
        children = np.column_stack([2 * bounds[-1], bounds[-1] ** 2]).ravel()
        bounds.append(np.clip(children, 1e-300, 1e9))
    bounds[0] = np.maximum(bounds[0], 1e-300)
    bhattacharyyas = (np.exp(-leaf_means(fit, bhattacharyya) / 4) + 1e-300) * ~frozen
    # Where the bound is loose, a leaf fails on noise all over, which marks do not resemble.
    is_sparse = bounds[-1] < _LOOSEST_BOUND * bhattacharyyas
    coverage = float(bhattacharyyas[is_sparse].sum() / bhattacharyyas.sum())
    inner = _inner_parts(frozen, bounds, max(_COSTS[1], 12 - math.log(bhattacharyyas.max())))
    matters = bhattacharyyas > _NEGLIGIBLE * bhattacharyyas.max()
    leaves = _leaf_parts(bhattacharyyas, is_sparse & matters)
    return [NodeSpots(parts, fit, coverage) for parts in (inner, leaves) if parts]


class NodeSpots(WeakSpots):
    def __init__(self, parts: list[_Part], fit: Fit, coverage: float) -> None:
        self._n, self._sent, table = fit.length, fit.sent, np.array(parts)
        self._parts, self._probabilities = table[:, :3].astype(np.int64), table[:, 3:].copy()
        self.count, self.coverage = int(self._parts[-1, 2]) + 1, coverage
        self._ends = np.cumsum(self._probabilities[:, 4])  # family i spans i to i + 1
        depths, nodes = self._parts[:, 0], self._parts[:, 1]
        self._tree_order = np.lexsort((depths, nodes * (self._n >> depths)))

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        spots = families + np.clip(rng.random(len(families)), 1e-9, 1 - 1e-9)
        parts = np.searchsorted(self._ends, spots)
        (depths, nodes, _), probabilities = self._parts[parts].T, self._probabilities[parts]
        n, frames = self._n, np.arange(len(parts))
        marked = np.empty(0, np.int64)  # frame · n + input
        for depth in range(int(depths.max(initial=0)), -1, -1):
            size, heights = n >> depth, depths - depth
            has_marks = (heights >= 0) & (heights <= probabilities[:, 3])
            probability = has_marks * probabilities[frames, np.clip(heights, 0, 2)]
            # A Poisson number of uniform draws marks each input independently.
            owners = frames.repeat(rng.poisson(-size * np.log1p(-probability)))
            marked = np.union1d(marked, owners * n + rng.integers(size, size=len(owners)))
            if depth:
                is_right = (nodes[marked // n] >> heights[marked // n]) & 1 == 1
                either = marked[~is_right] + size * rng.integers(2, size=(~is_right).sum())
                marked = np.concatenate([either, marked[is_right], marked[is_right] + size])
        owners, places = np.divmod(marked, n)
        is_sent = (places >= self._sent.start) & (places < self._sent.stop)
        marks[owners[is_sent], places[is_sent] - self._sent.start] = True

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        ratios = gains
        if len(ratios) != self._sent.stop - self._sent.start or ratios.shape[1] % 4:
            raise ValueError(f"expected a row of gains for each sent bit, got {ratios.shape}")
        rows = np.full(self.count, -1)
        rows[families] = np.arange(len(families))
        chosen = self._tree_order[rows[self._parts[self._tree_order, 2]] >= 0]
        parts = self._parts[chosen]
        parts[:, 2] = rows[parts[:, 2]]
        room, sums = (
            simd.aligned_empty((3 * self._n, 4), np.float64),
            np.zeros((len(families), ratios.shape[1])),
        )
        room[: self._sent.start] = room[self._sent.stop : self._n] = 1  # a mark there does nothing
        ratios = np.ascontiguousarray(ratios, np.float64)
        _add_products(ratios, self._sent.start, parts, self._probabilities[chosen], room, sums)
        return sums
