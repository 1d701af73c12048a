"""Order statistics within groups of integer lanes.

Lane i belongs to group `i % groups`, so one vector can serve several frames at once. `groups` is a
power of two chosen at run time; it must be 1 for vectors of more than 32 lanes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils

from polarbench.simd import _ir
from polarbench.simd._types import Lowering, VectorType, operation, vector_of

MAX_GROUPED_LANES = 32  # bytes in 256 bits: a wider vector holds one frame's long list


def _instruction(kind: VectorType, name: str) -> str:
    return ("s" if kind.dtype.signed else "u") + name


def _for_each_grouping(
    builder: Any, kind: VectorType, groups: Any, emit: Callable[..., Any]
) -> Any:
    """Branch on `groups` to straight-line code made by `emit(groups)`."""
    if kind.lanes > MAX_GROUPED_LANES:
        return emit(1)
    result = cgutils.alloca_once(builder, kind.llvm)
    cases = {1 << i: builder.append_basic_block() for i in range(kind.lanes.bit_length())}
    done = builder.append_basic_block()
    switch = builder.switch(groups, cases[1])
    for count, block in cases.items():
        switch.add_case(_ir.I64(count), block)
        builder.position_at_end(block)
        builder.store(emit(count), result)
        builder.branch(done)
    builder.position_at_end(done)
    return builder.load(result)


def _group_extreme(name: str, vector: Any) -> Lowering:
    kind = vector_of(vector)
    register = _ir.REGISTER_BITS // kind.bits

    def reduce(builder: Any, x: Any, groups: int) -> Any:
        distance = kind.lanes // 2
        while distance >= groups:
            if distance >= register:
                pair = _ir.split(builder, x, distance)
            else:
                pair = [x, _ir.pick(builder, x, (i ^ distance for i in range(x.type.count)))]
            x = _ir.lanewise(builder, _instruction(kind, name), *pair)
            distance //= 2
        return _ir.pick(builder, x, (i % x.type.count for i in range(kind.lanes)))

    return kind(kind, types.int64), lambda builder, x, groups: _for_each_grouping(
        builder, kind, groups, lambda count: reduce(builder, x, count)
    )


@operation
def group_min(vector: Any, groups: Any) -> Lowering:
    """Each lane of an integer vector gets the smallest value of its group.

    Lane i belongs to group `i % groups`. `groups` is a power of two, and must be 1 for a vector of
    more than 32 lanes.
    """
    return _group_extreme("min", vector)


@operation
def group_max(vector: Any, groups: Any) -> Lowering:
    """Each lane of an integer vector gets the largest value of its group, as in `group_min`."""
    return _group_extreme("max", vector)


class _Network:
    """A bitonic network over whole registers.

    The top bit of a lane's index is the lowest bit of its rank. The most frequent comparisons
    are then between registers, and need no shuffle.

    K. E. Batcher, "Sorting networks and their applications", AFIPS Spring Joint Computer
    Conference, 1968.
    """

    def __init__(self, builder: Any, kind: VectorType) -> None:
        self.builder = builder
        self.lanes = kind.lanes
        self.width = min(kind.lanes, _ir.REGISTER_BITS // kind.bits)
        self.min, self.max = _instruction(kind, "min"), _instruction(kind, "max")

    def partners(self, registers: list[Any], flip: int) -> list[Any]:
        """Lane i takes lane `i ^ flip`."""
        within = [i ^ (flip % self.width) for i in range(self.width)]
        return [
            _ir.pick(self.builder, registers[index ^ (flip // self.width)], within)
            for index in range(len(registers))
        ]

    def exchange(self, registers: list[Any], flip: int, upper: int) -> list[Any]:
        """Compare lanes i and `i ^ flip`; the one with bit `upper` set keeps the larger."""
        results = []
        for index, pair in enumerate(zip(registers, self.partners(registers, flip), strict=True)):
            if upper >= self.width:
                name = self.max if index * self.width & upper else self.min
                results.append(_ir.lanewise(self.builder, name, *pair))
            else:
                low, high = (_ir.lanewise(self.builder, f, *pair) for f in (self.min, self.max))
                blend = (i + self.width * bool(i & upper) for i in range(self.width))
                results.append(_ir.shuffle(self.builder, low, high, blend))
        return results

    def sort(self, vector: Any, groups: int) -> list[Any]:
        registers = _ir.split(self.builder, vector, self.width)
        level = self.lanes // 2
        while level >= groups:
            registers = self.exchange(registers, self.lanes - level, level)
            distance = 2 * level
            while distance < self.lanes:
                registers = self.exchange(registers, distance, distance)
                distance *= 2
            level //= 2
        return registers

    def smaller_half(self, first: Any, second: Any, groups: int) -> Any:
        rising = self.sort(first, groups)
        falling = self.partners(self.sort(second, groups), self.lanes - groups)
        pairs = zip(rising, falling, strict=True)
        return _ir.join(self.builder, [_ir.lanewise(self.builder, self.min, *p) for p in pairs])


@operation
def smaller_half(a: Any, b: Any, groups: Any) -> Lowering:
    """For each group, the smaller half of its values in `a` and `b` together, in no set order.

    `a` and `b` are integer vectors of one type, and so is the result. Groups are as in `group_min`.
    It is how a list decoder keeps the best L of 2L paths.
    """
    kind = vector_of(a, b)

    def emit(builder: Any, x: Any, y: Any, count: Any) -> Any:
        network = _Network(builder, kind)
        return _for_each_grouping(builder, kind, count, lambda g: network.smaller_half(x, y, g))

    return kind(kind, kind, types.int64), emit
