"""Which decoder serves which code, and at which of a wrapped code's layers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from polarbench.components.interfaces import Code, Decoder, build_notes, name_of
from polarbench.components.wrapping import WrappedCode, WrappedDecoder
from polarbench.errors import InputError

ANY_LINEAR = "linear"
_SHOWN = "name", "family", "options", "thread_safe"


def families_of(component: Any) -> tuple[str, ...]:
    """Those that a decoder serves, or the one of a code. Other components have none."""
    family = getattr(component, "family", ())
    return tuple(family) if isinstance(family, tuple | list) else (family,)


def check_family(decoder: Any, code: Any) -> None:
    """For a code or its class. What a wrapped code holds is known only once it is built."""
    families = families_of(decoder)
    may_hold_one = isinstance(code, type) and issubclass(code, WrappedCode)
    if not (may_hold_one or ANY_LINEAR in families or code.family in families):
        raise InputError(
            f"the decoder {decoder.name} needs a code of the {' or '.join(families)} family, "
            f"and {name_of(code)} is {code.family}"
        )


def _layers(code: Code) -> list[Code]:
    return [code, *_layers(code.inner)] if isinstance(code, WrappedCode) else [code]


def decoder_for(decoder: type[Decoder], code: Code, build: Callable[[Code], Decoder]) -> Decoder:
    """A decoder that the code puts around it passes for it."""
    inside: list[Decoder] = []

    def inner(own: Code) -> Decoder:
        inside.append(_on_its_layer(decoder, own, build))
        return inside[-1]

    if (outer := code.decoder_around(inner)) is None:
        return inner(code)
    vars(outer).update({key: getattr(decoder, key) for key in _SHOWN}, _passes_for=decoder)
    *rest, last = map(build_notes, inside)
    # What they chose differently stays open, so that the stored spec builds each of them again.
    left = {k: "auto" for k, v in last.settled.items() if any(n.settled.get(k) != v for n in rest)}
    vars(build_notes(outer)).update(vars(last), settled=last.settled | left)
    return outer


def _on_its_layer(decoder: type[Decoder], code: Code, build: Callable[[Code], Decoder]) -> Decoder:
    """Build it on the innermost layer of its families, or on the whole for any linear code."""
    families, layers = families_of(decoder), _layers(code)
    own = [depth for depth, layer in enumerate(layers) if layer.family in families]
    if not own:
        check_family(decoder, code)
    depth = 0 if ANY_LINEAR in families else own[-1]
    if depth in own and layers[depth].family != ANY_LINEAR:
        _check_quirks(decoder, layers[depth], name_of(code))
    built = build(layers[depth])
    for layer in reversed(layers[:depth]):
        assert isinstance(layer, WrappedCode)
        built = WrappedDecoder.around(layer, built)
    return built


def _check_quirks(decoder: type[Decoder], code: Code, name: str) -> None:
    if unknown := [each for each in code.quirks if each not in decoder.known_quirks]:
        raise InputError(
            f"the decoder {decoder.name} cannot serve this {name} code, which has "
            f"{' and '.join(unknown)}. A decoder that handles that says so in its known_quirks"
        )
