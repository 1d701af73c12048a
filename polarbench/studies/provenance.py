"""What produced a curve's counts, and whether two curves' counts may be added up.

A known difference in the set-up is refused here. A changed source is not: a replay decides.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any

from polarbench import simd
from polarbench.components import wrapping
from polarbench.components.entries import Entry
from polarbench.components.pairing import families_of
from polarbench.components.plugin_sources import identity
from polarbench.components.registry import registry
from polarbench.components.specs import split_spec
from polarbench.io.loaded_source import source_digest
from polarbench.results.migrations import likely_files
from polarbench.results.records import Point, Provenance

Curve = Sequence[Point]


def sources_of(entry: Entry, parts: Iterable[Any] = ()) -> str:
    """Its components, the classes that those were seen to build, and the layers below them."""
    # A decoder and a code may share a name, and yet come from two plugins.
    sources = [*entry.decoder.sources, *entry.code.sources, *entry.channel.sources]
    known = {digest for _, digest in sources}
    sources += [(each.name, identity(each)) for each in parts if identity(each) not in known]
    sources.append(("polarbench.simd", source_digest(simd.__name__) or ""))
    if issubclass(wrapper := entry.code.component, wrapping.WrappedCode):
        sources.append(("polarbench.wrapping", source_digest(wrapping.__name__) or ""))
        # Its inner code is likely to run the source of the built-in one.
        kin = (registry().built_in("code", family) for family in families_of(wrapper))
        sources += [(each.name, identity(each)) for each in kin if each]
    return " ".join(dict.fromkeys(f"{name}={digest[-16:]}" for name, digest in sources))


def provenance_of(entry: Entry, parts: Iterable[Any], code_id: str, noise: str) -> Provenance:
    with entry.naming():
        files = {
            f"{kind}.{option}": " ".join(hashlib.sha256(f.content).hexdigest()[:16] for f in own)
            for kind, recipe in entry.recipes.items()
            for option, own in recipe.files().items()
        }
    return Provenance(code_id, sources_of(entry, parts), noise, code_id, files)


def changed_sources(a: Point, b: Point) -> list[str]:
    """The components whose source differs, or whose state if they came built from Python."""
    words = {*a.provenance.sources.split()} ^ {*b.provenance.sources.split()}
    return sorted({word.partition("=")[0] for word in words})


def has_one_noise(points: Iterable[Point]) -> bool:
    """On each channel."""
    noises = {(point.channel, point.provenance.noise) for point in points}
    return len(noises) == len(dict(noises))


def _changed_options(stored: str, now: str) -> str:
    before, after = split_spec(stored)[1], split_spec(now)[1]
    keys = (key for key in {**before, **after} if before.get(key) != after.get(key))
    return ", ".join(
        f"{key} was {before.get(key, 'absent')} and is {after.get(key, 'absent')}" for key in keys
    )


def _is_same_spec(a: Point, b: Point, kind: str) -> bool:
    """A new source may bring new options. Whether they change anything, a replay tells."""
    (name, before), (other, after) = (split_spec(getattr(each, kind)) for each in (a, b))
    is_extended = before.items() <= after.items() or after.items() <= before.items()
    return name == other and (before == after or (is_extended and name in changed_sources(a, b)))


def _is_same_code(first: Curve, second: Curve) -> bool:
    a, b = ({point.level: point.code_id for point in curve} for curve in (first, second))
    shared = a.keys() & b.keys()
    if any(a[level] != b[level] for level in shared):
        return False
    if len({*a.values(), *b.values()}) == 1 or len(shared) == min(len(a), len(b)):
        return True
    # Only a code that tracks the SNR may differ from level to level.
    bases = {curve[0].provenance.base_code for curve in (first, second)}
    is_same_base = len(bases) == 1 if all(bases) else not likely_files(first[0].code)
    return is_same_base and _is_same_spec(first[0], second[0], "code")


def _file_difference(a: Point, b: Point) -> str | None:
    recorded = [each.provenance.files for each in (a, b) if each.provenance.base_code]
    if len(recorded) == 2:
        before, after = recorded
        changed = [key for key in before if after.get(key, before[key]) != before[key]]
        return f"the content of the file behind {changed[0]} differs" if changed else None
    # A code's codewords vouch for its files, and nothing does for the others.
    specs = {"decoder": a.decoder, "channel": a.channel}
    likely = [f"{kind}.{key}" for kind, spec in specs.items() for key in likely_files(spec)]
    for key in recorded[0] if recorded else likely:
        if not key.startswith("code."):
            cause = "runs from before format 2 hold no record of its content"
            return f"the file behind {key} may have changed: {cause}"
    return None


def difference(stored: Curve, now: Curve) -> str | None:
    """Why two curves' counts must not be added up, if more than their source differs."""
    a, b = stored[0], now[0]
    if (a.n, a.k) != (b.n, b.k):
        return f"the code's size differs: {a.n, a.k} and {b.n, b.k}"
    if not _is_same_spec(a, b, "channel"):
        return f"the channels are {a.channel} and {b.channel}"
    if abs(a.level.offset_db - b.level.offset_db) > 1e-9:
        return "the channel's bits a symbol differ"
    if not _is_same_spec(a, b, "decoder"):
        options = _changed_options(a.decoder, b.decoder)
        return f"the decoder's options differ: {options or f'{a.decoder} and {b.decoder}'}"
    if not _is_same_code(stored, now):
        cause = _changed_options(a.code, b.code) or "the same spec gives other codewords"
        return f"the code differs: {cause}"
    return _file_difference(a, b)
