"""What remains of the components' advice, once the user's own choices are respected."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from polarbench.components.entries import Entry
from polarbench.components.interfaces import Code, Component, build_notes, option_names
from polarbench.components.options import text_of
from polarbench.components.specs import format_spec
from polarbench.results.records import Advice

Setting = tuple[str, str]  # a kind of component, and one of its options
# A value and a reason, or None where advice has proved to be no help.
Measured = Mapping[Setting, tuple[str, str] | None]


def under_study(entry: Entry, entries: Sequence[Entry]) -> set[Setting]:
    """The options that the user set in another entry, which is otherwise the same."""
    studied = set()
    for other in entries:
        pairs = {"decoder": (entry.decoder, other.decoder), "code": (entry.code, other.code)}
        is_alike = all(own.component is theirs.component for own, theirs in pairs.values())
        is_alike &= entry.decoder.values.keys() == other.decoder.values.keys()  # with inner ones
        if not is_alike or (entry.n, entry.k) != (other.n, other.k):
            continue
        chosen, differing = set(), set()
        for kind, (own, theirs) in pairs.items():
            chosen |= {(kind, name) for name in theirs.chosen}
            differing |= {(kind, n) for n, value in own.values.items() if value != theirs.values[n]}
        studied |= {setting for setting in chosen if differing <= {setting}}
    return studied


def _setting(parts: Mapping[str, Component], adviser: str, option: str) -> Setting | None:
    """The adviser's own option, or else that of a decoder's code."""
    for kind in (adviser, "code") if adviser == "decoder" else (adviser,):
        for name in option_names(parts[kind]) if kind in parts else ():
            if name.lower() == option.lower():
                return kind, name
    return None


def entry_text(decoder: Any, decoder_spec: str, code_spec: str) -> str:
    """An entry as a user would type it. `decoder` is the decoder, or its class."""
    is_implied = code_spec == getattr(decoder, "family", None)
    return decoder_spec if is_implied else f"{decoder_spec}@{code_spec}"


def _to_paste(parts: Mapping[str, Component], kind: str, advised: Mapping[Setting, str]) -> str:
    """The entry or the channel, with the user's own options and all the advised ones."""
    specs = {
        own: format_spec(
            part.name,
            {**build_notes(part).chosen, **{n: v for (k, n), v in advised.items() if k == own}},
        )
        for own, part in parts.items()
    }
    if kind == "channel" or "decoder" not in parts:
        return specs[kind]
    return entry_text(parts["decoder"], specs["decoder"], specs["code"])


def remaining(
    label: str,
    parts: Mapping[str, Any],
    studied: Collection[Setting] = (),
    measured: Measured | None = None,
) -> list[Advice]:
    """`parts` has built components by kind. Of two advisers on one option, the later wins.

    What is `measured` holds whatever was chosen or advised.
    """
    values, reasons = dict[Setting, str](), dict[Setting, str]()
    for adviser, part in parts.items():
        given = build_notes(part).advice
        if isinstance(part, Code) and "channel" in parts:
            for_link = part.advice_for(parts["channel"], parts["decoder"])
            withdrawn = {("code", name): None for name, each in for_link.items() if not each}
            measured = {**withdrawn, **(measured or {})}
            given = {name: each for name, each in for_link.items() if each} | given
        for option, (value, reason) in given.items():
            setting = _setting(parts, adviser, option)
            if setting is None or setting in studied:
                continue
            if setting[1] not in build_notes(parts[setting[0]]).chosen:
                values[setting], reasons[setting] = text_of(value), str(reason)
    for setting, found in (measured or {}).items():
        values.pop(setting, None)
        if found:
            values[setting], reasons[setting] = found
    return [
        Advice(label, kind, option, value, reasons[kind, option], _to_paste(parts, kind, values))
        for (kind, option), value in values.items()
    ]
