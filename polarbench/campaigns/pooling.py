"""Whether the counts of two runs may be added up, by `resume` or by `merge`."""

from __future__ import annotations

import dataclasses
import os
import re
import sys
from collections.abc import Sequence

from polarbench.catalogue.built import FROM_PYTHON
from polarbench.catalogue.specs import split_spec
from polarbench.files.tables import is_number
from polarbench.results.counts import Counts
from polarbench.results.records import Fingerprint, Run

_CHANCE = 1e-4  # of refusing one decoder's counts, in each direction


@dataclasses.dataclass(frozen=True)
class SetUp:
    """All that a run knows about what produced one entry's counts."""

    size: tuple[int, int]
    decoder: str
    code: str
    channel: str
    source_id: str
    code_ids: dict[float, str]  # by level
    fingerprint: Fingerprint | None
    symbol_offset_db: float


def set_ups(run: Run) -> dict[str, SetUp]:
    """By label."""
    return {
        label: SetUp(
            (first.n, first.k),
            first.decoder,
            first.code,
            run.channel,
            first.source_id,
            {point.level: point.code_id for point in (first, *rest)},
            run.fingerprints.get(label),
            round(first.symbol_offset_db, 9),
        )
        for label, (first, *rest) in run.curves().items()
    }


def _changed_options(stored: str, now: str) -> str:
    before, after = split_spec(stored)[1], split_spec(now)[1]
    keys = (key for key in {**before, **after} if before.get(key) != after.get(key))
    return ", ".join(
        f"{key} was {before.get(key, 'absent')} and is {after.get(key, 'absent')}" for key in keys
    )


def changed_sources(a: SetUp, b: SetUp) -> list[str]:
    """The components whose source differs, or whose state if they came built from Python."""
    changed = {word.partition("=")[0] for word in {*a.source_id.split()} ^ {*b.source_id.split()}}
    before, after = (each.fingerprint.files if each.fingerprint else {} for each in (a, b))
    for key in _states(a):
        if before.get(key) != after.get(key):
            changed.add(split_spec(getattr(a, key.partition(".")[0]))[0])
    return sorted(changed)


def _states(set_up: SetUp) -> list[str]:
    """The keys of a fingerprint that stand for objects, and not for files."""
    specs = {"decoder": set_up.decoder, "code": set_up.code}
    return [f"{kind}.state" for kind, spec in specs.items() if spec.endswith(FROM_PYTHON)]


def _is_same_spec(a: SetUp, b: SetUp, kind: str) -> bool:
    """A new source may bring new options. Whether they change anything, a replay tells."""
    (name, before), (other, after) = (split_spec(getattr(each, kind)) for each in (a, b))
    is_extended = before.items() <= after.items() or after.items() <= before.items()
    return name == other and (before == after or (is_extended and name in changed_sources(a, b)))


def _likely_files(spec: str) -> list[str]:
    """The options that seem to name a file. A spec alone is all that format 1 has to go by."""

    def is_path(text: str) -> bool:
        is_figure = is_number(text) or text.lower().startswith("0x")
        return not is_figure and bool(re.search(r"[./\\]", text) or os.path.isfile(text))

    return [key for key, text in split_spec(spec)[1].items() if key == "file" or is_path(text)]


def _code_difference(a: SetUp, b: SetUp) -> str | None:
    shared = a.code_ids.keys() & b.code_ids.keys()
    cause = _changed_options(a.code, b.code) or "the same spec gives other codewords"
    if all(a.code_ids[level] == b.code_ids[level] for level in shared):
        is_one_code = len({*a.code_ids.values(), *b.code_ids.values()}) == 1
        if is_one_code or len(shared) == min(len(a.code_ids), len(b.code_ids)):
            return None
        # Only a code that tracks the SNR may differ from level to level.
        if a.fingerprint and b.fingerprint:
            is_same_base = a.fingerprint.base_code_id == b.fingerprint.base_code_id
        else:
            is_same_base = not _likely_files(a.code)
        if _is_same_spec(a, b, "code") and is_same_base:
            return None
    return f"the code differs: {cause}"


def _file_difference(a: SetUp, b: SetUp) -> str | None:
    if a.fingerprint and b.fingerprint:
        before, after = a.fingerprint.files, b.fingerprint.files
        keys = (key for key in before if key not in _states(a))
        changed = [key for key in keys if after.get(key, before[key]) != before[key]]
        return f"the content of the file behind {changed[0]} differs" if changed else None
    # A code's codewords vouch for its files, and nothing does for the others.
    if known := a.fingerprint or b.fingerprint:
        unproven = [key for key in known.files if not key.startswith("code.")]
    else:
        specs = {"decoder": a.decoder, "channel": a.channel}
        unproven = [f"{kind}.{key}" for kind, spec in specs.items() for key in _likely_files(spec)]
    if not unproven:
        return None
    return (
        f"the file behind {unproven[0]} may have changed: "
        "runs from before format 2 hold no record of its content"
    )


def difference(stored: SetUp, now: SetUp) -> str | None:
    """Why two curves' counts must not be added up, if more than their source differs."""
    if stored.size != now.size:
        return f"the code's size differs: {stored.size} and {now.size}"
    if stored.symbol_offset_db != now.symbol_offset_db:
        return "the channel's bits a symbol differ"
    if not _is_same_spec(stored, now, "decoder"):
        options = _changed_options(stored.decoder, now.decoder)
        return f"the decoder's options differ: {options or f'{stored.decoder} and {now.decoder}'}"
    return _code_difference(stored, now) or _file_difference(stored, now)


def unlike_rates(pairs: Sequence[tuple[Counts, Counts]], comparisons: int = 1) -> str:
    """Two curves' counts in words, if chance cannot explain their difference.

    At each level the errors should be shared as the frames are. Fisher's method joins the levels.
    """
    from scipy.stats import binom, combine_pvalues

    pairs = [(a, b) for a, b in pairs if a.frames and b.frames]
    if not pairs:
        return ""
    for side in pairs, [(b, a) for a, b in pairs]:
        chances = []
        for own, other in side:
            both = own + other
            chance = binom.cdf(own.frame_errors, both.frame_errors, own.frames / both.frames)
            chances.append(max(chance, sys.float_info.min))
        if combine_pvalues(chances).pvalue < _CHANCE / comparisons:
            sums = (sum(curve, Counts()) for curve in zip(*pairs, strict=True))
            return " against ".join(f"{c.frame_errors} errors in {c.frames} frames" for c in sums)
    return ""
