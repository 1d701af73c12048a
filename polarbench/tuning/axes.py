"""The options to search: those that the components declare, or those that `--over` names."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from polarbench.components.entries import Entry
from polarbench.components.options import Option, choices_of, text_of, value_of
from polarbench.errors import InputError, unknown
from polarbench.results.levels import expand_range

Over: TypeAlias = str | Iterable[str] | Mapping[str, Any] | None
# The texts of the values to try, by lower-case name. Without any, an option's own are meant.
_Values: TypeAlias = dict[str, list[str]]

_RANGE = re.compile(r"[-+.\d]+(:[-+.\d]+)+")


@dataclasses.dataclass(frozen=True)
class Axis:
    """One option of an entry's code or decoder. Without `texts`, its declaration has the values."""

    kind: str
    option: Option
    name: str  # with its kind in front, if both components have such an option
    texts: tuple[str, ...] = ()


def _all_axes(entry: Entry) -> list[Axis]:
    kinds = "code", "decoder"
    found = [(kind, each) for kind in kinds for each in entry.recipes[kind].options]
    names = [option.name.lower() for _, option in found]
    return [
        Axis(kind, each, f"{kind}." * (names.count(each.name.lower()) > 1) + each.name)
        for kind, each in found
    ]


def _answers_to(axis: Axis, name: str) -> bool:
    return name in (axis.option.name.lower(), f"{axis.kind}.{axis.option.name.lower()}")


def _from_texts(items: Iterable[Any], axes: Sequence[Axis]) -> _Values:
    """In `crc=crc8,crc11,design-snr`, a word after a value is one more, unless it is an option."""
    asked: _Values = {}
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"over takes text such as 'crc=crc8,crc11', not {item!r}")
        values: list[str] = []
        for word in map(str.strip, item.split(",")):
            name, equals, text = (part.strip() for part in word.partition("="))
            if not name or (equals and not text):
                raise InputError(f"--over {item!r} is not valid: write crc, or crc=crc8,crc11")
            if values and not equals and not any(_answers_to(a, name.lower()) for a in axes):
                values.append(word)
            else:
                values = asked.setdefault(name.lower(), [])
                values += [text] if equals else []
    return asked


def _values_asked(over: Over, axes: Sequence[Axis]) -> _Values:
    if not isinstance(over, Mapping):
        is_one = isinstance(over, str) or not isinstance(over, Iterable | None)
        return _from_texts([over] if is_one else over or (), axes)
    asked = {}
    for name, given in over.items():
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        values = [] if given is None else [given] if is_one else list(given)
        if given is not None and not values:
            raise InputError(f"over has no values for {name}: give some, or None for its own")
        asked[str(name).lower().replace("_", "-")] = [text_of(value) for value in values]
    return asked


def _expanded(name: str, text: str) -> list[str]:
    if not _RANGE.fullmatch(text):
        return [text]
    return [f"{round(value, 12):.12g}" for value in expand_range(name, text)]


def _with_values(axis: Axis, given: list[str]) -> Axis:
    option = axis.option
    texts = [each for text in given for each in _expanded(option.name, text)]
    if not texts and not option.candidates and not (texts := choices_of(option)):
        raise InputError(
            f"{option.name} declares no values to try: list them, as in --over {option.name}=A,B"
        )
    for text in texts:
        value_of(option, text)
    return dataclasses.replace(axis, texts=tuple(dict.fromkeys(texts)))


def axes_for(entries: Sequence[Entry], over: Over) -> dict[str, list[Axis]]:
    """By label: the code's options and then the decoder's, each in the order of declaration."""
    own = {entry.label: _all_axes(entry) for entry in entries}
    everyones = [axis for axes in own.values() for axis in axes]
    unset = {e.label: {(kind, option.name) for kind, option in e.options_left()} for e in entries}
    left = {
        label: [a for a in axes if (a.kind, a.option.name) in unset[label]]
        for label, axes in own.items()
    }
    if not (asked := _values_asked(over, everyones)):
        return {label: [a for a in axes if a.option.candidates] for label, axes in left.items()}

    for name in asked:
        if not any(_answers_to(axis, name) for axis in everyones):
            raise unknown("option to tune", name, (axis.name for axis in everyones))
        counts = [sum(_answers_to(axis, name) for axis in axes) for axes in left.values()]
        if not any(counts):
            raise InputError(f"{name} is set already: leave it out of the entry to tune it")
        if max(counts) > 1:
            raise InputError(f"{name} is ambiguous: write code.{name} or decoder.{name}")
    return {
        label: [
            _with_values(axis, [text for name in names for text in asked[name]])
            for axis in axes
            if (names := [name for name in asked if _answers_to(axis, name)])
        ]
        for label, axes in left.items()
    }
