"""Numbers and labels as people read them."""

from __future__ import annotations

import math
import re
import shlex
import sys
import warnings
from collections.abc import Sequence

MISSING = "-"
_MOST_LISTED = 6
# As in pandoc, no space inside a sign and no digit after the second, so that prices stay text.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)(?:(?!\^\^)[^$%#&])+(?<=[^\s\\])\$(?!\d)")


def printable(text: str) -> str:
    """A user's text, with control characters spelt out so that nothing acts on them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _is_formula(source: str) -> bool:
    """matplotlib knows only symbols and layout, so nothing else can reach LaTeX."""
    from matplotlib.mathtext import MathTextParser

    try:  # it would take any command at all inside \text
        MathTextParser("path").parse(
            source.replace(r"\text{", r"\mathrm{").encode("ascii").decode()
        )
    except (ValueError, RecursionError):
        warning = f"{source} stays text: a formula must be ASCII that matplotlib's mathtext can set"
        warnings.warn_explicit(warning, UserWarning, "<polarbench>", 0)
        return False
    return True


def with_formulas(label: str) -> list[tuple[str, bool]]:
    """Its parts in order, each with whether it is a formula. A formula keeps its signs."""
    parts, start = [], 0
    for match in (each for each in _FORMULA.finditer(label) if _is_formula(each[0])):
        parts += [(label[start : match.start()], False), (match[0], True)]
        start = match.end()
    return [*parts, (label[start:], False)]


def listed(names: Sequence[str]) -> str:
    others = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {others} more" * (others > 0)


def rate(value: float, digits: int = 2) -> str:
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def count(value: int) -> str:
    return str(value) if value < 10**7 else rate(value)


def amount(mean: float) -> str:
    return count(round(mean)) if mean >= 100 or mean % 1 == 0 else figure(mean)


def figure(value: float | None) -> str:
    """Three significant digits, and never an exponent for everyday sizes."""
    if value is None:
        return MISSING
    if 1e6 <= value < math.inf:
        return rate(value)
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def quote(word: str) -> str:
    """On Windows in double quotes, the only kind that cmd.exe and PowerShell both remove."""
    if sys.platform != "win32":
        return shlex.quote(word)
    # PowerShell reads a comma or a leading @, and Git's bash a backslash.
    if re.fullmatch(r"[\w+=:./-][\w+=:./@-]*", word, re.ASCII):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
