"""The manual's pages, and the examples in them."""

import re
import shlex
import textwrap
from typing import NamedTuple

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(
    r"(?P<mark><!-- not run\b[^\n]*-->\s*)?^ *```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.M | re.S,
)
# These blocks would change the environment, or need a cluster.
_CANNOT_RUN = re.compile(r"^pip install|--scheduler|\b(dask_jobqueue|distributed) import", re.M)
_COMMAND = re.compile(r"^(?:\$ )?((?:polarbench|cc) .*)", re.M)
FILE_LANGUAGES = "toml", "csv"  # blocks that the reader saves, under a name that a command uses


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


class Example(NamedTuple):
    line: int
    language: str  # python, shell, or one of FILE_LANGUAGES
    text: str

    @property
    def words(self):
        return shlex.split(self.text, comments=True)


def examples(page_text):
    """In the page's order. A block below `<!-- not run: why -->` is left out."""
    found = []
    for block in FENCED.finditer(page_text):
        line = page_text.count("\n", 0, block.start("text")) + 1
        text = textwrap.dedent(block["text"])
        if block["mark"] or _CANNOT_RUN.search(text):
            continue
        if block["language"] in ("python", *FILE_LANGUAGES):
            found.append(Example(line, block["language"], text))
        else:
            commands = _COMMAND.findall(text.replace("\\\n", " "))
            found += [Example(line, "shell", command) for command in commands]
    return found
