"""The text forms that users type: `name:key=value,...` and `DECODER@CODE`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from polarbench.components.options import INNER_DECODER, Option, kind_of, text_of, value_of
from polarbench.errors import InputError, unknown
from polarbench.io.input_file import InputFile


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """The name, and the options' texts under lower-case keys.

    A text may hold commas, since only the component knows which of its options are paths.
    """
    if not isinstance(spec, str):
        raise InputError(f"a spec is text such as 'ssc-list:L=8', not {spec!r}")
    name, _, rest = (part.strip() for part in spec.partition(":"))
    if not name:
        raise InputError(f"the spec {spec!r} has no name: write name:key=value,key=value")
    if "=" in name:
        raise InputError(f"in {spec!r}, put a colon after the name: name:key=value,key=value")
    texts: dict[str, str] = {}
    items: list[str] = []
    for piece in rest.split(",") if rest else ():
        if "=" not in piece and items and "=" in items[-1]:
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    for item in items:
        key, _, text = (part.strip() for part in item.partition("="))
        if not key or not text:
            raise InputError(f"in {spec!r}, {item!r} is not of the form key=value")
        if key.lower() in texts:
            raise InputError(f"in {spec!r}, {key} is given twice: keep one")
        texts[key.lower()] = text
    return name, texts


def check_commas(spec: str, declared: Sequence[Option]) -> None:
    """Only a path may hold one, or the spec of a CRC, which is checked in its turn."""
    paths = {option.name.lower() for option in declared if kind_of(option) == "file"}
    for key, text in split_spec(spec)[1].items():
        value, comma, rest = text.partition(",")
        if comma and key not in paths and "=" not in value:
            raise InputError(f"in {spec!r}, {rest.split(',')[0]!r} is not of the form key=value")


def _text_for(option: Option | None, value: Any) -> str:
    kind = option and kind_of(option)
    if kind == "file" and hasattr(value, "shape"):
        return InputFile.from_array(value).name
    if kind == "crc":  # where None can only mean none
        return "none" if value is None else getattr(value, "spec", None) or str(value)
    return getattr(value, "name", str(value)) if kind == INNER_DECODER else text_of(value)


def with_keywords(
    texts: Mapping[str, str], declared: Sequence[Option], keywords: Mapping[str, Any]
) -> dict[str, str]:
    """A spec's texts, and those of options that were given as keywords."""
    by_keyword = {keyword(option.name).lower(): option for option in declared}
    joined = dict(texts)
    for name, value in keywords.items():
        option = by_keyword.get(keyword(name).lower())
        if (key := (option.name if option else name).lower()) in joined:
            raise InputError(f"{name} is given twice: keep one")
        joined[key] = _text_for(option, value)
    return joined


def split_entry(entry: str) -> tuple[str, str | None]:
    """The decoder's spec, and the code's if there is one."""
    if not isinstance(entry, str):
        raise InputError(f"an entry is text such as 'ssc-list@polar:crc=crc16', not {entry!r}")
    decoder, at, code = entry.partition("@")
    if at and not code.strip():
        raise InputError(f"{entry!r} has no code after the @: write DECODER@CODE, or DECODER alone")
    return decoder, code if at else None


def resolve_options(
    name: str, declared: Sequence[Option], texts: Mapping[str, str]
) -> dict[str, Any]:
    """Every declared option's value, by its declared name."""
    known = {option.name.lower() for option in declared}
    for key in texts:
        if key not in known:
            raise unknown(f"{name} option", key, (option.name for option in declared))
    return {
        option.name: value_of(option, texts[key])
        if (key := option.name.lower()) in texts
        else option.default
        for option in declared
    }


def format_spec(name: str, values: Mapping[str, Any]) -> str:
    """An option that is still None played no part, and is left out."""
    options = ",".join(f"{key}={text_of(v)}" for key, v in values.items() if v is not None)
    return f"{name}:{options}" if options else name


def keyword(option_name: str) -> str:
    return option_name.replace("-", "_")
