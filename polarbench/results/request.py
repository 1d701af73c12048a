"""The request: all that a user asked for. It is checked once, and is stored with its run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from polarbench.errors import InputError, whole_number
from polarbench.results.levels import Level
from polarbench.results.rules import Rules

if TYPE_CHECKING:
    from polarbench.components.entries import Entry

MAX_SEED = (1 << 63) - 1
MAX_POINTS = 10_000  # every checkpoint writes them all
TIMING_ROUNDS = 5  # by judgement: enough turns to even out a drift


@dataclasses.dataclass(frozen=True)
class RequestedEntry:
    levels: tuple[Level, ...]
    """Where the levels are searched for, the first to try."""
    decoder: str | None = None
    code: str | None = None
    """Both specs have only the options that the user set. Formats 1 and 2 did not keep them."""
    stages: tuple[str, ...] = ()
    """The labels of the entries that it is made of, from which its speed can be predicted."""
    named_channel: str | None = None
    """As in `Entry`."""
    resolved: Entry | None = dataclasses.field(default=None, compare=False, repr=False)
    """Its components' classes and values, once their plugins are loaded. No run keeps it."""

    @classmethod
    def of(cls, entry: Entry, levels: Iterable[Level]) -> RequestedEntry:
        specs = entry.decoder.typed, entry.code.typed
        return cls(tuple(levels), *specs, named_channel=entry.named_channel, resolved=entry)


@dataclasses.dataclass(frozen=True)
class Request:
    entries: Mapping[str, RequestedEntry]
    """By label."""
    rules: Rules
    seed: int | None = 0
    """None for merged counts."""
    title: str = ""
    timing_rounds: int = TIMING_ROUNDS

    @property
    def resolved(self) -> list[Entry]:
        return [each.resolved for each in self.entries.values() if each.resolved]

    def with_entries(self, entries: Mapping[str, RequestedEntry]) -> Request:
        levels = [level for each in entries.values() for level in each.levels]
        if len({level.unit for level in levels}) > 1:
            raise InputError("give the levels of all entries as snr, or all as esn0")
        if len(levels) > MAX_POINTS:
            raise InputError(f"a run holds at most {MAX_POINTS} points: split it")
        return dataclasses.replace(self, entries=entries)

    def only(self, entries: Iterable[Entry], levels: Sequence[Level]) -> Request:
        """The same for other entries, all at these levels."""
        return self.with_entries({each.label: RequestedEntry.of(each, levels) for each in entries})

    def with_rules(self, **fields: Any) -> Request:
        return dataclasses.replace(self, rules=dataclasses.replace(self.rules, **fields))

    def amended(self, **arguments: Any) -> Request:
        """With the rules and the seed among a user's arguments. None leaves one as it is."""
        given = {name: value for name, value in arguments.items() if value is not None}
        seed = checked_seed(given["seed"]) if "seed" in given else self.seed
        return dataclasses.replace(self, rules=self.rules.replaced(given), seed=seed)

    def as_stored(self) -> Request:
        plain = {k: dataclasses.replace(each, resolved=None) for k, each in self.entries.items()}
        return dataclasses.replace(self, entries=plain)


def checked_seed(seed: int) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)
