"""What a link delivers: the FER after each round of HARQ, and the payload bits of a symbol."""

from __future__ import annotations

from polarbench.analysis.evidence import counted
from polarbench.intervals import binomial_interval
from polarbench.io.curves import Rate
from polarbench.results.counts import ROUND_ERRORS
from polarbench.results.records import Point

THROUGHPUT = "link_throughput"


def link_rates(point: Point) -> dict[str, Rate]:
    """By JSON key. The throughput is the payload that arrives right, over the symbols used.

    Its interval moves the rates of all rounds to their ends at once, which errs on the wide side.
    G. Caire and D. Tuninetti, "The throughput of hybrid-ARQ protocols for the Gaussian collision
    channel", IEEE Trans. Inf. Theory 47(5), 2001.
    """
    if point.counts_false_alarms:
        return {"false_alarm_rate": counted(point)}
    counts = [n for name, n in point.counts.details.items() if name.startswith(ROUND_ERRORS)]
    earlier = [Rate(n / point.frames, *binomial_interval(n, point.frames)) for n in counts]
    last, rounds = counted(point), point.statistics["rounds"] if earlier else 1
    rates = {f"fer_round_{i}": rate for i, rate in enumerate([*earlier, last], 1) if earlier}
    if not (point.frames and (bits := point.level.payload_bits_per_symbol)):
        return rates
    peak = bits * (len(earlier) + 1)
    low, high = (
        peak * (1 - last.ends[end]) / max(rounds + sum(r.ends[end] - r.value for r in earlier), 1)
        for end in (1, 0)
    )
    return {THROUGHPUT: Rate(peak * (1 - last.value) / rounds, low, high), **rates}
