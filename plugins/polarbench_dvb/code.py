"""The forward error correction of DVB-S2. Clauses are those of ETSI EN 302 307-1.

`tables` has its annexes B and C.
"""

from __future__ import annotations

import functools
from fractions import Fraction
from importlib import resources
from typing import Any

from polarbench import InputError, Option, WrappedCode, make_code
from polarbench_ldpc import LdpcCode

_GROUP = 360
_LENGTHS = {"normal": 64800, "short": 16200}
_FIELDS = {"normal": 0x1002D, "short": 0x402B}  # the first polynomials of tables 6a and 6b
_RATES = "1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"
# Tables 5a and 5b: the errors that the BCH code corrects, where they are not 12.
_NORMAL_T = {"2/3": 10, "5/6": 10, "8/9": 8, "9/10": 8}
_USUAL_T = 12
# The scale and the offset of min-sum. results/tables/defaults.md has their grid.
_MIN_SUM = {
    "1/4": (0.9, 0.2),
    "1/3": (0.875, 0.3),
    "2/5": (0.85, 0.4),
    "short 1/2": (0.875, 0.3),
    "3/5": (0.75, 0.6),
    "2/3": (0.85, 0.3),
    "3/4": (0.85, 0.4),
}
_USUAL_MIN_SUM = 0.8, 0.4


def _rate(text: str) -> str:
    try:
        return str(Fraction(text))
    except ZeroDivisionError:
        raise ValueError(text) from None


@functools.cache
def _table(frame: str, rate: str) -> list[list[int]]:
    rates = _RATES[:-1] if frame == "short" else _RATES
    if rate not in rates:
        nearest = min(rates, key=lambda each: abs(Fraction(each) - Fraction(rate)))
        raise InputError(
            f"DVB-S2 has no {frame} frame of rate={rate}: the nearest is rate={nearest}"
        )
    file = resources.files(__package__) / "tables" / f"{frame}_{rate.replace('/', '_')}.csv"
    return [list(map(int, line.split(","))) for line in file.read_text().splitlines()]


class DvbS2(WrappedCode):
    """The 21 codes of DVB-S2: an LDPC code, inside a BCH code that removes its floor.

    It is the forward error correction of ETSI EN 302 307-1, clause 5.3, without the scrambler
    before it and the bit interleaver after it. A `normal` frame has 64800 bits, and a `short` one
    16200. A codeword is the payload, the BCH parity, and then the LDPC parity. A short frame's
    `rate` is only a name: 1/2 has 7200 bits before the LDPC encoder, and there is no 9/10.

    With `bch=true`, the default, k is the standard's K_bch. Any LDPC decoder is then followed by
    `berlekamp-massey`, which corrects up to 8, 10 or 12 errors. A frame is `valid` if that finds a
    codeword, the detail `outer_corrected` counts its flips, and times include it. `bch=false` is
    the LDPC code alone, whose matrix `polarbench export` writes. Use it also for the test vectors
    of an LDPC circuit.

    Unless you set them, the `ldpc` decoder takes these values for min-sum. `rule=offset` is the
    better rule up to rate 3/5. Scaled min-sum leaves a few wrong bits in many frames there, which
    makes a high floor with `bch=false`.

    | rate | 1/4 | 1/3 | 2/5 | 1/2 | short 1/2 | 3/5 | 2/3 | 3/4 | higher |
    | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
    | `scale` | 0.9 | 0.875 | 0.85 | 0.8 | 0.875 | 0.75 | 0.85 | 0.85 | 0.8 |
    | `offset` | 0.2 | 0.3 | 0.4 | 0.4 | 0.3 | 0.6 | 0.3 | 0.4 | 0.4 |

    The decoder's default of 30 flooding iterations is too few for these codes. Published curves
    mostly use 50 layered ones.
    """

    name = "dvb-s2"
    other_names = "dvb", "dvb-s2-ldpc:bch=false"
    family = "ldpc"
    linear = thread_safe = True
    options = (
        Option.choice("frame", tuple(_LENGTHS), "64800 or 16200 bits"),
        Option("rate", "1/2", "the LDPC code's nominal rate", _rate, " | ".join(_RATES)),
        Option.flag("bch", True, "with the outer BCH code"),
    )

    def __init__(self, n: int, k: int, frame: str, rate: str, bch: bool) -> None:
        mother = LdpcCode.from_addresses(_table(frame, rate), n, _GROUP)
        suited = _MIN_SUM.get(f"{frame} {rate}") or _MIN_SUM.get(rate, _USUAL_MIN_SUM)
        mother.suited_scale, mother.suited_offset = suited
        if bch:
            outer = make_code(f"bch:polynomial={_FIELDS[frame]}", mother.k, k)
            super().__init__(mother, outer=outer, outer_decoder="berlekamp-massey")
        else:
            super().__init__(mother)

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int]:
        frame, rate = options["frame"], options["rate"]
        t = _NORMAL_T.get(rate, _USUAL_T) if frame == "normal" else _USUAL_T
        parity = t * (_FIELDS[frame].bit_length() - 1) * options["bch"]
        return _LENGTHS[frame], _GROUP * len(_table(frame, rate)) - parity

    def export(self) -> str:
        if self.k < self.inner.k:
            raise InputError("one sparse matrix describes only the LDPC code: add bch=false")
        return self.inner.export()
