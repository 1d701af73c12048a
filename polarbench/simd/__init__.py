"""Explicit vectors for Numba. LLVM lowers them to AVX, SSE or NEON; no C compiler is needed.

docs/guides/vector-layer.md is the guide. **Nothing here checks bounds**: check sizes before calling
a kernel.

A kernel is a function that `kernel` compiles. In it, a vector is a fixed number of lanes of one
type, and a row is a vector in memory. Vectors take Python's operators, and scalars are broadcast. A
comparison gives a mask: integer lanes of -1 where it holds, and else 0. Pointers take `+` and `[]`,
which count in their items. The same source compiles anew for each type of lane. Functions that take
vectors or pointers can be called only from compiled code.

| purpose | names |
| --- | --- |
| compiling | `kernel`, `lean_kernel`, `inline`, `specialise`, `keep_rolled` |
| memory, from Python | `Workspace`, `rows`, `aligned_empty`, `VECTOR_BYTES`, `REGISTER_BYTES` |
| pointers | `pointer`, `as_rows`, `as_scalars`, `prefetch` |
| lane by lane | `minimum`, `maximum`, `select`, `negate_where`, `convert`, `reinterpret` |
| arithmetic | `add_saturated`, `subtract_saturated`, `signed_minimum`, `sqrt`, `log`, `exp` |
| building vectors | `full`, `join`, `lane_indices`, `lane_count`, `lane_bits` |
| reducing them | `lane_sum`, `any_set`, `mask_to_bits`, `group_min`, `group_max` |
| selecting the best | `smaller_half`, `sorted_half` |
| moving lanes | `permute`, `look_up`, `zip_lanes`, `FAST_PERMUTE`, `PERMUTE_BYTES` |
| LLRs in | `PRECISIONS`, `intake`, `load_frame` |
| frames to lanes and back | `interleave`, `deinterleave`, `pack_signs`, `copy_lane` |
| packed bits, from Python | `packed`, `word_count`, `bit_matrix` |
| packed bits | `pack_bits`, `unpack_bits`, `extract_bits`, `deposit_bits`, `multiply_bits` |
| one packed word | `count_ones`, `lowest_one` |
| annotations | `Vector`, `Pointer` |
"""

from polarbench.simd._arithmetic import (
    add_saturated,
    convert,
    maximum,
    minimum,
    negate_where,
    reinterpret,
    select,
    signed_minimum,
    sqrt,
    subtract_saturated,
)
from polarbench.simd._bits import (
    bit_matrix,
    deposit_bits,
    extract_bits,
    multiply_bits,
    pack_bits,
    packed,
    unpack_bits,
    word_count,
)
from polarbench.simd._groups import group_max, group_min, smaller_half, sorted_half
from polarbench.simd._intake import PRECISIONS, intake, load_frame
from polarbench.simd._ir import REGISTER_BYTES
from polarbench.simd._jit import inline, keep_rolled, kernel, lean_kernel, specialise
from polarbench.simd._lanes import (
    any_set,
    full,
    join,
    lane_bits,
    lane_count,
    lane_indices,
    lane_sum,
    mask_to_bits,
    zip_lanes,
)
from polarbench.simd._maths import exp, log
from polarbench.simd._memory import (
    Workspace,
    aligned_empty,
    as_rows,
    as_scalars,
    pointer,
    prefetch,
    rows,
)
from polarbench.simd._permute import FAST_PERMUTE, PERMUTE_BYTES, look_up, permute
from polarbench.simd._transpose import copy_lane, deinterleave, interleave, pack_signs
from polarbench.simd._types import VECTOR_BYTES, Pointer, Vector
from polarbench.simd._words import count_ones, lowest_one

__all__ = [
    "FAST_PERMUTE",
    "PERMUTE_BYTES",
    "PRECISIONS",
    "REGISTER_BYTES",
    "VECTOR_BYTES",
    "Pointer",
    "Vector",
    "Workspace",
    "add_saturated",
    "aligned_empty",
    "any_set",
    "as_rows",
    "as_scalars",
    "bit_matrix",
    "convert",
    "copy_lane",
    "count_ones",
    "deinterleave",
    "deposit_bits",
    "exp",
    "extract_bits",
    "full",
    "group_max",
    "group_min",
    "inline",
    "intake",
    "interleave",
    "join",
    "keep_rolled",
    "kernel",
    "lane_bits",
    "lane_count",
    "lane_indices",
    "lane_sum",
    "lean_kernel",
    "load_frame",
    "log",
    "look_up",
    "lowest_one",
    "mask_to_bits",
    "maximum",
    "minimum",
    "multiply_bits",
    "negate_where",
    "pack_bits",
    "pack_signs",
    "packed",
    "permute",
    "pointer",
    "prefetch",
    "reinterpret",
    "rows",
    "select",
    "signed_minimum",
    "smaller_half",
    "sorted_half",
    "specialise",
    "sqrt",
    "subtract_saturated",
    "unpack_bits",
    "word_count",
    "zip_lanes",
]
