"""A better CRC or rate profile, where the default suits the size or the list badly.

The rules follow `benchmarks/advice_grid.py`. results/tables/defaults.md has its grid.
"""

from __future__ import annotations

from collections.abc import Iterator

from polarbench_polar.code import PolarCode, design_of

_DEFAULT_WIDTH = 32
_PAPERS_SIZE = 2048, 1723  # where CRC-32 is part of the published code
# The cost of a CRC's bits in FER falls as k·(n − k)/n rises.
_SHORT_WITH_LIST, _SHORT, _VERY_SHORT = 450, 350, 64
# A list of L paths makes up for a profile that has about 2.5·L^(5/8) times SC's errors.
_TOLERATED_BY_SC, _POWER_OF_L = 2.5, 5 / 8


def _better_crc(code: PolarCode, paths: int) -> tuple[str, str] | None:
    size = code.k * (code.n - code.k) / code.n
    is_default = code.crc is not None and code.crc.width == _DEFAULT_WIDTH
    is_short = size <= (_SHORT_WITH_LIST if paths > 1 else _SHORT)
    is_free = design_of(code).takes_any_crc and (code.n, code.k) != _PAPERS_SIZE
    if not (is_default and is_short and is_free):
        return None
    if paths == 1:
        return "none", "without a list, a CRC only costs rate"
    return "crc8" if size <= _VERY_SHORT else "crc11", "32 CRC bits cost too much at this size"


def advice(code: PolarCode, paths: int) -> Iterator[tuple[str, str, str]]:
    """Options of the code, with values and reasons, for a decoder with so many paths."""
    if better := _better_crc(code, paths):
        yield "crc", *better
    # A CRC gives any profile the distance that a long list would find in Reed-Muller's.
    tolerated = _TOLERATED_BY_SC * (min(paths, 2) if code.crc else paths) ** _POWER_OF_L
    if design_of(code).profile_cost > tolerated:
        # The larger distance of that profile tells at last, if a list can use it.
        limit = ", but may win below a FER of 1e-3" * (paths > 1 and not code.crc)
        yield "construction", "tal-vardy", f"the Reed-Muller profile needs a longer list{limit}"
