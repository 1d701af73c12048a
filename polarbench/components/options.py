"""Declared options: how a component says what it accepts."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from polarbench.errors import InputError, unknown
from polarbench.io.input_file import InputFile

PRECISION = "precision"  # the option that `--precision` sets
LLR_BITS = "llr-bits"  # the one that makes a decoder bit-true
INNER_DECODER = "inner decoder"  # a kind of option
_AUTO = "auto"
_OR = " | "
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

_Candidates: TypeAlias = Callable[[int, int, Mapping[str, Any]], Iterable[Any]]


@dataclasses.dataclass(frozen=True)
class Option:
    """One `key=value` of a spec. It reaches the constructor as a keyword, with `_` for `-`."""

    name: str
    """The key, in which case does not matter."""
    default: Any
    """None reads as `auto`: the component chooses a value, and reports it with `settle`."""
    help: str
    """A few words for `polarbench list`."""
    parse: Callable[[str], Any] = str
    """Turns text into a value, or raises ValueError."""
    accepts: str = "text"
    """Describes the valid texts."""
    candidates: _Candidates | None = None
    """What `tunable` declared."""

    @classmethod
    def integer(cls, name: str, default: int | None, help: str, low: int, high: int) -> Option:
        """A whole number from `low` to `high`: in decimal, or as in 0xFF, 0o17 or 0b101."""
        parse = _within(_integer, low, high)
        return cls(name, default, help, parse, f"an integer, {low} to {high}")

    @classmethod
    def number(cls, name: str, default: float | None, help: str, low: float, high: float) -> Option:
        """A real number from `low` to `high`."""
        return cls(name, default, help, _within(float, low, high), f"a number, {low:g} to {high:g}")

    @classmethod
    def choice(cls, name: str, choices: tuple[str, ...], help: str) -> Option:
        """One of some lower-case words. The first is the default; `auto` there arrives as None."""

        def parse(text: str) -> str:
            if text.lower() not in choices:
                raise unknown(name, text, choices)
            return text.lower()

        return cls(
            name, None if choices[0] == _AUTO else choices[0], help, parse, _OR.join(choices)
        )

    @classmethod
    def flag(cls, name: str, default: bool, help: str) -> Option:
        """True or false."""

        def parse(text: str) -> bool:
            if text.lower() not in _TRUTH:
                raise ValueError(text)
            return _TRUTH[text.lower()]

        return cls(name, default, help, parse, f"true{_OR}false")

    @classmethod
    def file(cls, name: str, help: str) -> Option:
        """A path, which arrives as an `InputFile`, or as None if it is not given.

        Read that object and not the path: its content travels to the workers, and `resume` and
        `merge` notice a change in it. A suite looks for the file beside itself first.
        """
        return cls(name, None, help, InputFile, "a path")

    @classmethod
    def crc(cls, name: str, default: str, help: str) -> Option:
        """A CRC's name or polynomial, which arrives as a spec for `make_crc`, or as "none".

        `check` turns it off to see what the code corrects by itself.
        """
        forms = "none, a name, or a polynomial: 0xD5/8 in normal notation, or 0xEA/koopman"
        return cls(name, default, help, _crc_spec, forms)

    @classmethod
    def decoder(cls, name: str, default: str, help: str) -> Option:
        """Another decoder's name, for one that is made of others. A user's plugin may be named.

        It arrives as a function that builds that decoder for a code. Call it in `__init__`. The
        inner decoder's options follow in the same spec, as in `aed:inner=ssc-list,L=2`, and are
        stored, tuned and checked like the others. One whose name is taken gets this option's name
        in front, as in `inner.L`. A decoder whose `family` is just `linear` takes the default code
        of its first inner one.
        """
        return cls(name, default, help, _decoder_name, "a decoder, whose options may follow")

    @classmethod
    def precision(cls, choices: tuple[str, ...] = ("f32", "i16", "i8")) -> Option:
        """A decoder's `precision`, which `--precision` sets for all entries.

        If f32 is among the choices, a run in any other is checked against it for a loss.
        """
        return cls.choice(PRECISION, choices, "type of the LLRs inside")

    def __repr__(self) -> str:
        return f"<Option {self.name}={text_of(self.default)}: {self.accepts}>"

    def tunable(self, values: Iterable[Any] | _Candidates) -> Option:
        """The same option, with values that `tune` tries beside the default.

        `values` may be a function of (n, k, options), which returns none where the option has no
        effect. `options` has the component's own values by name, with each `auto` as it was
        settled. Options are tuned in the order of their declaration, so one may follow another.
        Do not declare an option that buys error rate with work, such as a list size.
        """
        if callable(values):
            return dataclasses.replace(self, candidates=values)
        if isinstance(values, str):
            raise TypeError(f"{self.name}: tunable takes several values, not the text {values!r}")
        listed = tuple(values)
        return dataclasses.replace(self, candidates=lambda n, k, options: listed)


def _integer(text: str) -> int:
    try:
        return int(text)  # to which leading zeros mean nothing
    except ValueError:
        return int(text, 0)


def _within(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        value = kind(text)
        if not (low <= value <= high and math.isfinite(value)):
            raise ValueError(text)
        return value

    return parse


def _crc_spec(text: str) -> str:
    from polarbench.components.recipes import make_crc  # which is built on options

    return "none" if text.lower() == "none" else make_crc(text).spec


def _decoder_name(text: str) -> str:
    return text


def kind_of(option: Option) -> str:
    """`file` or `crc` if it was declared so. Released plugins may say that by its name alone."""
    if isinstance(option.parse, type) and issubclass(option.parse, InputFile):
        return "file"
    if option.parse is _decoder_name:
        return INNER_DECODER
    return "crc" if option.parse is _crc_spec else option.name.lower()


def choices_of(option: Option) -> list[str]:
    """All the values of a choice or a flag. Other options have none."""
    words = option.accepts.split(_OR)
    return [word for word in words if word != _AUTO] if len(words) > 1 else []


def value_of(option: Option, text: str) -> Any:
    if option.default is None and text.lower() == _AUTO:
        return None
    try:
        return option.parse(text)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{option.name}={text} is not valid: give {option.accepts}") from None


def text_of(value: Any) -> str:
    if value is None:
        return _AUTO
    return str(value).lower() if isinstance(value, bool) else str(value)
