"""From bytes to numbered lines, however an editor or a spreadsheet encoded them."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Iterator

from polarbench.errors import InputError

MAX_LINE = 1 << 26  # characters; by judgement, room for long frames in bounded memory
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def error_at(name: str, line: int | None, cause: str) -> InputError:
    return InputError(f"{name}, line {line}: {cause}" if line else f"{name}: {cause}")


def open_input(path: str | os.PathLike[str]) -> io.BufferedReader:
    try:
        return open(os.path.expanduser(path), "rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def _encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if len(head) > 1 and not any(head[start:16:2]) and all(head[1 - start : 16 : 2]):
            return encoding
    return "utf-8-sig"


def numbered_lines(stream: io.BufferedReader, name: str) -> Iterator[tuple[int, str]]:
    """Lines without their endings. A byte that is not valid becomes U+FFFD."""
    text = io.TextIOWrapper(stream, _encoding(stream.peek(16)), errors="replace")
    try:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), 1):
            if "\0" in line:
                raise error_at(name, number, "this is binary data, where text was expected")
            if len(line) == MAX_LINE:
                raise error_at(name, number, f"a line holds under {MAX_LINE} characters: split it")
            yield number, line.rstrip("\n\x1a")
    finally:
        if not stream.closed:
            text.detach()  # the stream is the caller's to close


def looks_like_text(head: bytes) -> bool:
    text = head[: len(head) & ~3].decode(_encoding(head), errors="replace")
    odd = sum(not (" " <= character <= "~" or character in "\t\r\n") for character in text)
    return 10 * odd <= len(text)  # by judgement: a tenth allows for accents in a heading
