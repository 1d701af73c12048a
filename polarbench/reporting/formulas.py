"""Mathematics in a label, between dollar signs as in LaTeX."""

from __future__ import annotations

import re

# As in pandoc, no space inside a sign and no digit after the second, so that prices stay text.
_CANDIDATE = re.compile(r"(?<!\\)\$(?=\S)((?:(?!\^\^)[^$%#&])+)(?<=[^\s\\])\$(?!\d)")


def _is_formula(source: str) -> bool:
    """matplotlib knows only symbols and layout, so nothing else can reach LaTeX."""
    from matplotlib.mathtext import MathTextParser

    try:  # it would take any command at all inside \text
        MathTextParser("path").parse(f"${source}$".replace(r"\text{", r"\mathrm{"))
    except (ValueError, RecursionError):
        return False
    return source.isascii()


def pieces(label: str) -> list[tuple[str, bool]]:
    """Its parts in order, each with whether it is a formula. A formula keeps its signs."""
    parts, start = [], 0
    for match in (each for each in _CANDIDATE.finditer(label) if _is_formula(each[1])):
        parts += [(label[start : match.start()], False), (match[0], True)]
        start = match.end()
    return [*parts, (label[start:], False)]
