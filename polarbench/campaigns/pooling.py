"""Whether two points' counts may be added up, by `resume` or by `merge`."""

from __future__ import annotations

from polarbench.catalogue.specs import split_spec
from polarbench.results.records import Point


def _changed_options(stored: str, now: str) -> str:
    before, after = split_spec(stored)[1], split_spec(now)[1]
    keys = (key for key in {**before, **after} if before.get(key) != after.get(key))
    return ", ".join(
        f"{key} was {before.get(key, 'absent')} and is {after.get(key, 'absent')}" for key in keys
    )


def difference(stored: Point, now: Point) -> str | None:
    """Why two points' counts must not be added up, if they must not."""
    if (stored.n, stored.k) != (now.n, now.k):
        return f"the code's size differs: {stored.n, stored.k} and {now.n, now.k}"
    if stored.decoder != now.decoder:
        options = _changed_options(stored.decoder, now.decoder)
        return f"the decoder's options differ: {options or f'{stored.decoder} and {now.decoder}'}"
    if stored.code_id != now.code_id:
        options = _changed_options(stored.code, now.code)
        return f"the code differs: {options or 'the same spec gives other codewords'}"
    changed = set(stored.source_id.split()) ^ set(now.source_id.split())
    names = sorted({each.partition("=")[0] for each in changed})
    return f"the source of the plugin behind {' and '.join(names)} differs" if names else None
