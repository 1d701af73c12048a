"""Every combination of an entry's values, built once to find the refused and the identical."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from polarbench.components.blame import blaming
from polarbench.components.entries import Entry
from polarbench.components.interfaces import Code, build_notes
from polarbench.components.options import text_of
from polarbench.components.recipes import Recipe, code_identity
from polarbench.errors import InputError, describe
from polarbench.studies.advice import entry_text
from polarbench.tuning.axes import Axis

MAX_CANDIDATES = 1000

# For each axis so far, the text of its value, or None where the option has no effect.
_Texts: TypeAlias = tuple[str | None, ...]


@dataclasses.dataclass(frozen=True)
class Candidate:
    """`entry` has the text to paste as its label."""

    entry: Entry
    settings: Mapping[str, str]  # by the axis's name
    steps: tuple[int, ...]  # each value's place on its axis, where 0 is the first or the default
    raced_as: str  # its own label, or that of an earlier candidate with the same code and decoder

    @property
    def label(self) -> str:
        return self.entry.label


@dataclasses.dataclass(frozen=True)
class Skipped:
    settings: Mapping[str, str]
    reason: str


@dataclasses.dataclass(frozen=True)
class SearchSpace:
    """All that could be tried for one entry."""

    entry: Entry
    axes: Sequence[Axis]
    candidates: Sequence[Candidate]
    skipped: Sequence[Skipped]
    untuned: str | None  # the label under which the entry as it was given races, if it does

    @property
    def distinct(self) -> dict[str, Candidate]:
        return {each.label: each for each in self.candidates if each.label == each.raced_as}


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else describe(error)


class _Builder:
    def __init__(self, entry: Entry, axes: Sequence[Axis]) -> None:
        self._entry = entry
        self._axes = axes
        self._code_axes = sum(axis.kind == "code" for axis in axes)
        self._code = functools.lru_cache(1)(self._new_code)  # the decoder's values change fastest

    def recipe(self, kind: str, texts: _Texts) -> Recipe:
        given = self._entry.recipes[kind]
        pairs = zip(self._axes, texts, strict=False)
        own = {axis.option.name: text for axis, text in pairs if axis.kind == kind and text}
        return given.with_options(own) if own else given

    def _new_code(self, texts: _Texts) -> Code:
        size = self._entry.n, self._entry.k
        code = self.recipe("code", texts).build(*size)
        if (code.n, code.k) != size:
            raise InputError(f"it has (n, k) = {code.n, code.k}, and the entry {size}")
        return code

    def _built(self, kind: str, texts: _Texts) -> Any:
        code = self._code(texts[: self._code_axes])
        return code if kind == "code" else self.recipe(kind, texts).build(code)

    def _values(self, axis: Axis, texts: _Texts) -> Sequence[str | None]:
        """What to try after these earlier values. The default comes first."""
        if axis.texts:
            return axis.texts
        assert axis.option.candidates
        options, refusal = dict(self.recipe(axis.kind, texts).values), None
        try:
            options |= build_notes(self._built(axis.kind, texts)).settled
        except Exception as error:  # another value of this very option may be accepted
            refusal = error
        try:
            values = list(axis.option.candidates(self._entry.n, self._entry.k, options))
        except Exception as error:
            raise refusal or error from None
        if not values:
            return [None]
        return list(dict.fromkeys(map(text_of, [options[axis.option.name], *values])))

    def settings(self, texts: _Texts) -> dict[str, str]:
        return {axis.name: text for axis, text in zip(self._axes, texts, strict=False) if text}

    def combinations(
        self, texts: _Texts = (), steps: tuple[int, ...] = ()
    ) -> Iterator[tuple[_Texts, tuple[int, ...]] | Skipped]:
        if len(texts) == len(self._axes):
            yield texts, steps
            return
        try:
            values = self._values(self._axes[len(texts)], texts)
        except Exception as error:
            yield Skipped(self.settings(texts), _reason(error))
            return
        for step, text in enumerate(values):
            yield from self.combinations((*texts, text), (*steps, step))

    def identity(self, texts: _Texts) -> tuple[str, str]:
        """Equal for two candidates that must give the same counts."""
        code, decoder = self._built("code", texts), self._built("decoder", texts)
        with blaming(type(code)):
            follows_snr = (
                self._entry.channel.component.level == "snr" and code.at_snr(0) is not code
            )
            return code.spec if follows_snr else code_identity(code), decoder.spec

    def variant(self, texts: _Texts) -> Entry:
        decoder, code = (self.recipe(kind, texts) for kind in ("decoder", "code"))
        label = entry_text(decoder.component, decoder.typed, code.typed)
        return self._entry.changed(label=label, decoder=decoder, code=code)


def search_space(entry: Entry, axes: Sequence[Axis]) -> SearchSpace:
    """Raises InputError if there are too many candidates, or none that can be built."""
    builder, combinations, skipped = _Builder(entry, axes), [], []
    for found in builder.combinations():
        if isinstance(found, Skipped):
            skipped.append(found)
        else:
            combinations.append(found)
        if len(combinations) > MAX_CANDIDATES:
            raise InputError(
                f"{entry.label} has over {MAX_CANDIDATES} candidates: name fewer with --over"
            )

    candidates = []
    labels: dict[Hashable, str] = {}
    for texts, steps in combinations:
        try:
            identity, variant = builder.identity(texts), builder.variant(texts)
        except Exception as error:
            skipped.append(Skipped(builder.settings(texts), _reason(error)))
            continue
        raced_as = labels.setdefault(identity, variant.label)
        candidates.append(Candidate(variant, builder.settings(texts), steps, raced_as))
    if not candidates:
        raise InputError(f"{entry.label}: no candidate can be built: {skipped[0].reason}")
    try:
        untuned = labels.get(builder.identity(()))
    except Exception:
        untuned = None
    return SearchSpace(entry, axes, candidates, skipped, untuned)
