"""Builds a request from a user's arguments, for `compare`, `tune` and suites alike."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from polarbench.components.entries import DEFAULT_CHANNEL, Entry, resolve_entries
from polarbench.components.recipes import Recipe
from polarbench.errors import InputError
from polarbench.results.levels import Level, parse_levels, units_among
from polarbench.results.request import Request, RequestedEntry, checked_seed
from polarbench.results.rules import Rules
from polarbench.studies import search


def levels_among(arguments: Mapping[str, Any], channel: Recipe) -> tuple[Level, ...]:
    """The noise levels, in a unit that the channel has. There may be none."""
    units = ("snr", "esn0") if channel.component.level == "snr" else ("prob",)
    given = units_among(arguments)
    if {*given} - {*units}:
        flags = " or ".join(f"--{unit}" for unit in units)
        raise InputError(f"the {channel.component.name} channel takes its noise levels as {flags}")
    if len(given) > 1:
        raise InputError("give the levels as --snr (Eb/N0) or as --esn0, not both")
    return parse_levels(given[0], arguments[given[0]]) if given else ()


def new_request(
    entries: Sequence[Entry], levels: Mapping[str, Sequence[Level]], rules: Rules, seed: int
) -> Request:
    """`levels` has each entry's. Where it has none, a search finds those of the target FER."""
    is_snr, finds_range = entries[0].channel.component.level == "snr", not all(levels.values())
    if entries[0].channel.component.sends_nothing:
        if rules.target_fer:
            raise InputError("false alarms do not fall with the level: leave --target-fer out")
        levels, finds_range = {label: own or [Level(0)] for label, own in levels.items()}, False
    if rules.target_fer and not is_snr:
        raise InputError("--target-fer finds an Eb/N0, which this channel does not have")
    if finds_range and not rules.target_fer:
        example = "--snr 3.5:4.5, or --target-fer 1e-4" if is_snr else "--prob 0.01,0.02"
        raise InputError(f"give the noise levels, as in {example}")
    usual = "snr" if all(each.named_channel is None for each in entries) else "esn0"
    unit = next((own[0].unit for own in levels.values() if own), usual)
    requested = {
        entry.label: RequestedEntry.of(
            entry, levels[entry.label] or [search.first_level(entry, rules, unit)]
        )
        for entry in entries
    }
    rules = dataclasses.replace(rules, finds_range=finds_range)
    return Request({}, rules, checked_seed(seed)).with_entries(requested)


def comparison(arguments: Mapping[str, Any]) -> Request:
    """From the arguments of `compare` or `tune`, by name, with their plugins loaded."""
    rules, spec = Rules().replaced(arguments), arguments["channel"]
    channel = None if spec is DEFAULT_CHANNEL else Recipe.parse("channel", spec)
    set_up = [arguments[name] for name in ("n", "k", "code", "precision", "allow_unequal")]
    entries = resolve_entries(arguments["entries"], channel, *set_up)
    levels = {each.label: levels_among(arguments, each.channel) for each in entries}
    return new_request(entries, levels, rules, arguments["seed"])
