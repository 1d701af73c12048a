"""Tables that fit an article's page, and need no package. Every cell and line is escaped."""

from __future__ import annotations

import re
import string
import unicodedata
from collections.abc import Iterator

from polarbench.reporting.summary import heading, sections
from polarbench.reporting.tables import Part, Section, Table, column_widths, fitted
from polarbench.reporting.text import MISSING, printable, with_formulas
from polarbench.results.records import Run

# Widths are in digits of \footnotesize. An article's line holds 77 or more, at 10, 11 and 12 pt.
_ROOM, _GAP = 76.0, 1.4
_WIDTHS = {
    **dict.fromkeys(string.ascii_lowercase, 1.12),
    **dict.fromkeys(string.ascii_uppercase + "@+=w", 1.6),
    **dict.fromkeys(" .,:;!'[]fijl-", 0.67),
    **dict.fromkeys("()rst", 0.8),
    **dict.fromkeys("aceoz", 1.0),
    **{"m": 1.7, "M": 1.9, "W": 2.1},
}
_LINES_A_PAGE = 38
_LONGEST_WORD = 24
_BREAK = r"\allowbreak{}"

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r'\texttt{"}'},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "`": r"{`}", "µ": r"$\mu$", "×": r"$\times$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "±": r"$\pm$", "−": "$-$", "–": "--", "ß": r"\ss{}"},
    **{"\u0131": r"\i{}", "ł": r"\l{}", "Ł": r"\L{}", "ø": r"\o{}", "Ø": r"\O{}"},
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")
_FIGURE = re.compile(
    r"(?P<mark>[<~]?)(?P<digits>-?\d+(?:\.\d+)?)(?:e\+?(?P<power>-?\d+))?(?P<flag>[?*]?)"
)
_INTERVAL = re.compile(r"(\d\.\d)e(-?\d+)\.\.(\d\.\d)e(-?\d+)")
_EXPONENT = re.compile(r"\^\{(-?\d+)\}")
_LEVEL = re.compile(r"E([bs])/N0")
_POWER = re.compile(r"(?<=FER )([\d.]+)e(-\d+)")


def _character(character: str) -> str:
    """pdfLaTeX stops at most of Unicode, so what it cannot set is spelt out."""
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"(U+{ord(character):04X})"


def _text(text: str) -> str:
    return "".join(map(_character, printable(text)))


def _paragraph(text: str) -> str:
    """Text in which even a long spec can be broken."""
    pieces = re.findall(rf" |[^ ,@]{{1,{_LONGEST_WORD}}}[,@]?|[,@]", printable(text))
    joined = _BREAK.join(map(_text, pieces))
    return joined.replace(f"{_BREAK} ", " ").replace(f" {_BREAK}", " ")


def _label(text: str) -> str:
    parts = with_formulas(printable(text))
    return "".join(part if is_formula else _paragraph(part) for part, is_formula in parts)


def _times_ten(digits: str, power: str) -> str:
    return rf"{digits}{{\times}}10^{{{int(power)}}}"


def _words(text: str) -> str:
    """A title or a header."""
    levels = _LEVEL.sub(r"$E_\1/N_0$", _text(text))
    return _POWER.sub(lambda m: f"${_times_ten(m[1], m[2])}$".replace(r"$1{\times}", "$"), levels)


def _number(match: re.Match[str]) -> str:
    mark = {"<": "{<}", "~": r"{\sim}", "": ""}[match["mark"]]
    digits = _times_ten(match["digits"], match["power"]) if match["power"] else match["digits"]
    return f"${mark}{digits}$" + _text(match["flag"])


def _figures(cell: str) -> str:
    """Numbers as mathematics. The ends of an interval share a power of ten, if they are near."""
    if interval := _INTERVAL.fullmatch(cell):
        low, power, high, high_power = interval.groups()
        if (shift := int(high_power) - int(power)) <= 3:
            high = f"{float(high) * 10**shift:.{not shift:d}f}"
            return f"${_times_ten(f'[{low}, {high}]', power)}$"
    if cell == MISSING:
        return "--"
    words = cell.replace("..", " to ").split(" ")
    return " ".join(_number(m) if (m := _FIGURE.fullmatch(w)) else _text(w) for w in words)


def _width(source: str) -> float:
    """Of typeset text, erring on the wide side. A command counts as a wide character."""
    powers = sum(0.9 * len(power) + 0.7 * ("-" in power) for power in _EXPONENT.findall(source))
    rest = re.sub(r"\\[a-z]+|\\.|<", "+", _EXPONENT.sub("", source.replace(_BREAK, "")))
    return powers + sum(_WIDTHS.get(character, 1.0) for character in re.sub("[${}]", "", rest))


def _label_row(label: str, columns: int) -> str:
    """It takes no width from the columns."""
    box = rf"\parbox[t]{{0.98\linewidth}}{{\raggedright\strut {label}\strut}}"
    return rf"\multicolumn{{{columns}}}{{@{{}}l}}{{\rlap{{{box}}}}} \\"


def _pages(part: Part) -> Iterator[list[str]]:
    """A tabular cannot break, so a long table is several. Each repeats the label that it is in."""
    page: list[str] = []
    label, label_lines, used, is_label_due = "", 0, 0, False
    for line in part.lines():
        if isinstance(line, str):
            label, is_label_due = _label_row(line, len(part.header)), True
            label_lines = 1 + int(_width(line) / (_ROOM - _LONGEST_WORD))
            continue
        if page and used + 1 + label_lines > _LINES_A_PAGE:
            yield page
            page, used, is_label_due = [], 0, part.has_labels_above
        if is_label_due:
            page, used, is_label_due = [*page, label], used + label_lines, False
        page, used = [*page, " & ".join(line) + r" \\"], used + 1
    yield page


def _tabulars(table: Table) -> Iterator[list[str]]:
    rows = [[_label(label), *map(_figures, cells)] for label, *cells in table.rows]
    typeset = Table([*map(_words, table.header)], rows, table.keys)
    widths = column_widths(typeset, _width)
    for part in fitted(typeset, widths, _ROOM, _GAP):
        columns = ("r" if part.has_labels_above else "l") + "r" * (len(part.header) - 1)
        head = [r"\hline", " & ".join(part.header) + r" \\", r"\hline"]
        for page in _pages(part):
            opening = rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"
            yield [opening, *head, *page, r"\hline", r"\end{tabular}"]


def _typeset(section: Section, table: Table) -> list[str]:
    lines = [
        r"\begin{flushleft}\footnotesize",
        r"\setlength{\tabcolsep}{0.35em}\renewcommand{\arraystretch}{1.1}",
        rf"\textbf{{{_words(section.title)}}}\par\nopagebreak\smallskip",
    ]
    for tabular in _tabulars(table):
        lines += [*tabular, r"\par\smallskip"]
    notes = (_label(line).replace(_ESCAPES["~"] + " ", r"$\sim$ ") for line in section.lines)
    return [*lines, *(note + r"\par" for note in notes), r"\end{flushleft}", ""]


def latex(runs: list[Run]) -> str:
    """Each table with its title and notes. The sections without one become comments."""
    lines = []
    for run in runs:
        lines.append(f"% {printable(heading(run))}")
        for section in sections(run):
            if section.table:
                lines += _typeset(section, section.table)
            else:
                lines += [f"% {printable(line)}" for line in (section.title, *section.lines)]
    return "\n".join(lines)
