"""What a suite asks for: its entries with their sweeps expanded, noise levels and stop rules."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from polarbench.components.composition import expanded, options_of
from polarbench.components.entries import default_code, resolve_entries
from polarbench.components.options import kind_of, text_of
from polarbench.components.recipes import Recipe, checked_size
from polarbench.components.registry import KINDS, registry
from polarbench.components.specs import format_spec, split_entry, split_spec
from polarbench.errors import InputError, unknown
from polarbench.results.levels import Level
from polarbench.results.request import Request, checked_seed
from polarbench.results.rules import CHECKS, DEFAULT_MAX_TIME, Rules
from polarbench.studies.requests import levels_among, new_request
from polarbench.studies.suite_files import LEVELS, NUMBER, Table, locate, read_toml

MAX_ENTRIES = 1000
# By judgement, so that a quick suite shows its curves in about a minute.
_QUICK_ERRORS = 30
_QUICK_SECONDS = 36.0
_QUICK_TURNS = {"never": 1.0, "auto": 1.5, "always": 2.0}  # time limits that a point takes
_QUICK_LEVELS = 4
_QUICK_TIMING_ROUNDS = 2

_RULE_KEYS: dict[str, tuple[type, ...]] = {
    name.replace("_", "-"): (str,) if isinstance(getattr(Rules, name), str) else NUMBER
    for name in CHECKS
}
_LEVEL_KEYS = dict.fromkeys(("snr", "prob", "esn0"), LEVELS)
_SUITE_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("title", "channel", "precision"), (str,)),
    **dict.fromkeys(("n", "k", "seed"), NUMBER),
    **{"entries": (list,), "sizes": (list,), "code": (str, list), "allow-unequal": (bool,)},
    "figure": (dict,),
    **_LEVEL_KEYS,
    **_RULE_KEYS,
}
_FIGURE_KEYS = {"kind": (str,), "axis": (str,), "bounds": (bool,), "width": NUMBER, "ylim": (list,)}
_ENTRY_KEYS = {"spec": (str,), "label": (str,), "sweep": (dict,), "stages": (list,), **_LEVEL_KEYS}


def coarsened(request: Request) -> Request:
    """Fewer levels and errors, and a time limit that makes all fit in about a minute."""
    entries, rules = dict(request.entries), request.rules
    for label, each in entries.items():
        levels = each.levels[:: math.ceil(len(each.levels) / _QUICK_LEVELS)]
        entries[label] = dataclasses.replace(each, levels=levels)
    points = sum(len(each.levels) for each in entries.values()) * (8 if rules.finds_range else 1)
    share = _QUICK_SECONDS / points / _QUICK_TURNS[rules.estimate]
    seconds = min(rules.max_time or math.inf, round(share, 2) or 0.01)
    request = request.amended(errors=min(rules.errors, _QUICK_ERRORS), max_time=seconds)
    return dataclasses.replace(request, entries=entries, timing_rounds=_QUICK_TIMING_ROUNDS)


def _rules(table: Table) -> Rules:
    rules = Rules().replaced({"max_time": DEFAULT_MAX_TIME})
    for key in _RULE_KEYS.keys() & table.values.keys():
        with table.blaming(key):
            value = _beside(table, key, table.values[key]) if key in KINDS else table.values[key]
            rules = rules.replaced({key.replace("-", "_"): value})
    return rules


def _beside(table: Table, kind: str, spec: str) -> str:
    """A spec whose files are looked for in the suite's folder first."""
    name, texts = split_spec(spec)
    component = registry().find(kind, name).component
    texts, inners = expanded(component, texts)
    moved = dict(texts)
    for option in options_of(component, inners):
        text = texts.get(key := option.name.lower(), "")
        if kind_of(option) == "file":
            path = Path(table.file.name).parent / text
            moved |= {key: str(path)} if os.path.isfile(path) else {}
        elif ":" in text and registry().named("crc", text.partition(":")[0]):
            moved[key] = _beside(table, "crc", text)
    return spec if moved == texts else format_spec(name, moved)


def _entry_beside(table: Table, text: str) -> str:
    decoder, code = split_entry(text)
    return _beside(table, "decoder", decoder) + (f"@{_beside(table, 'code', code)}" if code else "")


def _default_spec(decoder: Recipe, codes: list[str]) -> str:
    given = [Recipe.parse("code", spec) for spec in codes]
    default = default_code(decoder, given)
    specs = (spec for spec, recipe in zip(codes, given, strict=True) if recipe is default)
    return next(specs, default.component.name)


def _with_option(item: Table, text: str, key: str, value: Any, codes: list[str]) -> str:
    """An entry with one more option, for its decoder or else for its code."""
    decoder, code = split_entry(text)
    recipe = Recipe.parse("decoder", _beside(item, "decoder", decoder))
    full_code = code or _default_spec(recipe, codes)
    own, of_code = (
        [option.name for option in each.options]
        for each in (recipe, registry().find("code", split_spec(full_code)[0]).component)
    )

    def extended(spec: str) -> str:
        return f"{spec}{',' if split_spec(spec)[1] else ':'}{key}={text_of(value)}"

    if key.lower() in map(str.lower, own):
        return extended(decoder) + (f"@{code}" if code else "")
    if key.lower() in map(str.lower, of_code):
        return f"{decoder}@{extended(full_code)}"
    raise unknown("option", key, own + of_code)


def _swept(item: Table, codes: list[str]) -> Iterator[tuple[str, str]]:
    """Each combination of an entry's sweeps, as a label and a spec."""
    sweep, label = item.inner("sweep"), item.values.get("label", "")
    for key, values in sweep.values.items():
        with sweep.blaming(key):
            if not isinstance(values, list) or not values:
                raise InputError("give a list of values, as in [8, 32]")
    with item.blaming("sweep"):
        if math.prod(map(len, sweep.values.values())) > MAX_ENTRIES:
            raise InputError(f"a suite holds at most {MAX_ENTRIES} entries")
    for values in itertools.product(*sweep.values.values()):
        text, settings = item.values["spec"], dict(zip(sweep.values, values, strict=True))
        for key, value in settings.items():
            with sweep.blaming(key):
                text = _with_option(item, text, key, value, codes)
                _check_entry(item, text)
        words = [label, *(f"{key}={text_of(value)}" for key, value in settings.items())]
        yield " ".join(words) if label else text, text


def _check_entry(item: Table, text: str) -> None:
    decoder, code = split_entry(_entry_beside(item, text))
    Recipe.parse("decoder", decoder)
    if code:
        Recipe.parse("code", code)


def _items(table: Table) -> Iterator[Table]:
    with table.blaming("entries"):
        if not 1 <= len(table.values.get("entries", ())) <= MAX_ENTRIES:
            raise InputError(f'give 1 to {MAX_ENTRIES}, as in entries = ["ldpc", "ssc-list"]')
    for number, given in enumerate(table.values["entries"], 1):
        key = f"entries[{number}]"
        item = table.inner(key, given if isinstance(given, dict) else {"spec": given})
        item = item.checked(_ENTRY_KEYS)
        with item.blaming("spec"):
            _check_entry(item, item.values.get("spec", ""))
        yield item


def _levels(table: Table, channel: Recipe) -> tuple[Level, ...]:
    given = (key for key in ("prob", "esn0") if key in table.values)
    with table.blaming(next(given, "snr")):
        return levels_among(table.values, channel)


def _sizes(table: Table) -> dict[str, tuple[int | None, int | None]]:
    """Each (n, k), by what it adds to a label."""
    get = table.values.get
    if "sizes" not in table.values:
        with table.blaming("n, k"):
            if "n" in table.values:
                checked_size(get("n"), get("k", 1))
        return {"": (get("n"), get("k"))}
    pairs = table.values["sizes"]
    with table.blaming("sizes"):
        if table.values.keys() & {"n", "k"}:
            raise InputError("it takes the place of n and k: leave those out")
        if not pairs or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            raise InputError("give pairs of n and k, as in [[128, 64], [256, 128]]")
        sizes = [checked_size(*pair) for pair in pairs]
        if len(set(sizes)) < len(sizes):
            raise InputError("a size comes twice: keep one")
    return {f" n={n} k={k}": (n, k) for n, k in sizes}


def figure_of(name: str) -> Mapping[str, Any]:
    """The keywords for `plot` that a suite asks for."""
    return read_toml(locate(name)).checked(_SUITE_KEYS).inner("figure").checked(_FIGURE_KEYS).values


def load_suite(name: str) -> Request:
    path = locate(name)
    table = read_toml(path).checked(_SUITE_KEYS)
    table.inner("figure").checked(_FIGURE_KEYS)
    get: Callable[..., Any] = table.values.get
    with table.blaming("seed"):
        seed = checked_seed(get("seed", 0))
    with table.blaming("channel"):
        channel = Recipe.parse("channel", _beside(table, "channel", get("channel", "awgn")))
        named = channel if "channel" in table.values else None
    with table.blaming("code"):
        codes = [get("code")] if isinstance(get("code"), str) else get("code", [])
        codes = [_beside(table, "code", code) for code in codes]
        for code in codes:
            Recipe.parse("code", code)
    sizes, rules = _sizes(table), _rules(table)

    texts: dict[str, str] = {}
    chosen, staged = {}, {}
    for item in _items(table):
        for label, text in _swept(item, codes):
            with item.blaming("label" if "label" in item.values else "spec"):
                if label in texts or (len(texts) + 1) * len(sizes) > MAX_ENTRIES:
                    raise InputError(f"{label} comes twice, or is one entry too many")
            texts[label] = _entry_beside(table, text)
            chosen[label] = _levels(item, channel) or _levels(table, channel)
            if "stages" in item.values:
                staged[label] = item.values["stages"]
    with table.blaming("entries"):
        options = codes, get("precision"), get("allow-unequal", False)
        by_size = [
            resolve_entries({old + tag: text for old, text in texts.items()}, named, n, k, *options)
            for tag, (n, k) in sizes.items()
        ]
        for label, stages in staged.items():
            if len(stages) != 2 or not all(isinstance(s, str) and s in texts for s in stages):
                raise InputError(f"the stages of {label} must be the labels of two other entries")
    entries = list(itertools.chain(*zip(*by_size, strict=True)))
    with table.blaming(channel.component.level):
        levels = {label + tag: own for label, own in chosen.items() for tag in sizes}
        request = new_request(entries, levels, rules, seed)
    requested = dict(request.entries)
    for (label, stages), tag in itertools.product(staged.items(), sizes):
        own = tuple(stage + tag for stage in stages)
        requested[label + tag] = dataclasses.replace(requested[label + tag], stages=own)
    return dataclasses.replace(request, entries=requested, title=get("title", path.stem))
