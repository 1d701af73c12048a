"""`check`: the behaviour that every decoder, code and channel owes, tested on small sizes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from polarbench.components.entries import resolve_entries
from polarbench.components.recipes import Recipe, checked_size, make_code
from polarbench.components.registry import KINDS, plugins_loaded, registry
from polarbench.components.specs import split_entry, split_spec
from polarbench.errors import InputError
from polarbench.testing import channels, codes, decoders
from polarbench.testing.checklist import Checklist

_SIZE = 128, 64  # by judgement: quick to decode, and a size that most families have
_CHANNEL_SIZE = 120, 60  # whole symbols of 1 to 6, 8 or 10 bits
_CHECKED_KINDS = "decoder", "code", "channel"


def _for_decoder(text: str, code: str | None, n: int | None, k: int | None) -> Checklist:
    if code and split_entry(text)[1]:
        raise InputError(f"{text} names its code already: leave out {code}")
    text = f"{text}@{code}" if code else text
    is_free = n is None and k is None  # so the code may keep a size of its own
    (entry,) = resolve_entries(text, None, *(_SIZE if is_free else (n, k)), allow_unequal=is_free)
    return decoders.checklist(entry, split_entry(text)[1])


def _for_code(spec: str, n: int | None, k: int | None) -> Checklist:
    recipe = Recipe.parse("code", spec)
    size = recipe.fixed_size()
    if size and (n not in (None, size[0]) or k not in (None, size[1])):
        make_code(spec, n, k)  # which explains the refusal
    return codes.checklist(recipe, *size or (_SIZE if n is k is None else checked_size(n, k)))


def _for_channel(spec: str, n: int | None, k: int | None) -> Checklist:
    n = checked_size(_CHANNEL_SIZE[0] if n is None else n, 1)[0]
    size = checked_size(n, n // 2 if k is None else k)
    return channels.checklist(Recipe.parse("channel", spec), *size)


def checklists(specs: dict[str, str | None], n: int | None, k: int | None) -> list[Checklist]:
    """For specs by kind. A decoder's place may also hold a code or a channel."""
    decoder, code, channel = map(specs.get, _CHECKED_KINDS)
    if decoder is None and code is None and channel is None:
        raise InputError("name a decoder, a code or a channel to check")
    if decoder is not None and split_entry(decoder)[1] is None:
        name = split_spec(decoder)[0]
        kind = next((each for each in _CHECKED_KINDS if registry().named(each, name)), "decoder")
        if specs.get(kind) is None:
            return checklists({**specs, "decoder": None, kind: decoder}, n, k)
    return [
        *([] if code is None else [_for_code(code, n, k)]),
        *([] if channel is None else [_for_channel(channel, n, k)]),
        *([] if decoder is None else [_for_decoder(decoder, code, n, k)]),
    ]


def check(
    decoder: Any = None,
    n: int | None = None,
    k: int | None = None,
    *,
    plugins: Iterable[Any] = (),
    code: Any = None,
    channel: Any = None,
) -> None:
    """Raise AssertionError, with what to fix, unless each component given behaves as it must.

    It is `polarbench check` for a test suite. A plugin is checked in a process of its own, so that
    a crash is reported with the test that met it.

    - A decoder is tested for shapes and types; the LLR's sign; noiseless frames; correcting a weak
      error or an erasure; batches against single frames; repeatability; zero, huge and infinite
      LLRs; bias to the all-zero word; and codes down to n = 2, which it may refuse with InputError.
    - A code is tested for shapes and types; batches against single frames; equal codewords from
      each build; distinct codewords; linearity if it claims that; and any matrices of its own.
    - A channel is tested for shapes and types; the LLR's sign; noise that comes from `rng` alone,
      whatever the bits; and LLRs that match the errors at two levels, within a factor of 1.3.

    None of them may write to its input.

    Args:
        decoder: A spec, `DECODER@CODE` or a class. A code or a channel may stand here too.
        n: The codeword's length. By default (n, k) is the code's own size if it has one, or else
            (128, 64), and (120, 60) for a channel.
        k: The payload's length.
        plugins: Plugins to load first, as for `compare`.
        code: A spec or a class. It is checked, and any decoder is checked on it.
        channel: A spec or a class.

    Raises:
        AssertionError: With a line for each fault.
        InputError: If a spec or the size is refused.
    """
    given = dict(zip(_CHECKED_KINDS, (decoder, code, channel), strict=True))
    classes = [each for each in given.values() if isinstance(each, type)]
    for kind in "code", "channel":
        if isinstance(decoder, type) and issubclass(decoder, KINDS[kind]) and not given[kind]:
            given |= {"decoder": None, kind: decoder}
    with plugins_loaded(plugins, classes):
        specs = {kind: each.name if each in classes else each for kind, each in given.items()}
        lists = checklists(specs, n, k)
        faults = [
            f"{each.title}, " * (len(lists) > 1) + f"{finding.name}: {finding.fault}"
            for each in lists
            for finding in each.findings()
            if finding.fault
        ]
    if faults:
        raise AssertionError("\n".join(faults))
