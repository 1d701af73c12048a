"""Commands as a user's shell takes them."""

from __future__ import annotations

import re
import shlex
import sys


def quote(word: str) -> str:
    """On Windows in double quotes, the only kind that cmd.exe and PowerShell both remove."""
    if sys.platform != "win32":
        return shlex.quote(word)
    # PowerShell reads a comma or a leading @, and Git's bash a backslash.
    if re.fullmatch(r"[\w+=:./-][\w+=:./@-]*", word, re.ASCII):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
