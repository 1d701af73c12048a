"""Docstrings as Markdown. They are plain text with `code`, **bold**, lists and tables."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
import re
import textwrap
from types import ModuleType

_BLOCK = re.compile(r"^```.*?^```|[^\n]+(?:\n[^\n]+)*", re.M | re.S)
_SECTION = re.compile(r"(Args|Attributes|Returns|Yields|Raises|References):\n( +.*)", re.S)
_ITEM = re.compile(r" *(-|\d+\.) ")


def escaped(text: str) -> str:
    """So that formulas such as a*b*c, |LLR| and x<y show as they were written."""

    def replace(found: re.Match[str]) -> str:
        return found[1] or f"&#{ord(found[0])};"

    return re.sub(r"(`[^`]*`|(?<!\S)\*\*(?=\S)[^*]+\*\*)|[<*|\[\]\\]|(?<!\w)_", replace, text)


def as_markdown(docstring: str | None) -> str:
    """Indented blocks and `>>>` examples become code, and sections such as `Args:` lists."""
    return "\n\n".join(map(_block, _BLOCK.findall(inspect.cleandoc(docstring or ""))))


def _block(text: str) -> str:
    lines = text.split("\n")
    if section := _SECTION.fullmatch(text):
        return _section(section[1], textwrap.dedent(section[2]))
    if text.lstrip().startswith(">>>"):
        return f"```pycon\n{textwrap.dedent(text)}\n```"
    if text.startswith(("|", "```")):
        return text
    if text.startswith("Example: polarbench "):
        return f"Example: `{' '.join(text.split()[1:])}`"
    if _ITEM.match(text):
        return escaped(textwrap.dedent(text))
    if text.startswith(" "):
        return f"```\n{textwrap.dedent(text)}\n```"
    for index, line in enumerate(lines[1:], 1):
        if line.startswith((" ", ">>>")) or (_ITEM.match(line) and lines[index - 1][-1] in ".:"):
            return "\n\n".join(_block("\n".join(part)) for part in (lines[:index], lines[index:]))
    return escaped(" ".join(lines))


def _section(title: str, body: str) -> str:
    if title in ("Returns", "Yields"):
        return f"**{title}:** {escaped(' '.join(body.split()))}"
    items = [" ".join(item.split()).removeprefix("- ") for item in re.split(r"\n(?=\S)", body)]
    named = [re.sub(r"^([\w*]+(?:, \w+)*):", r"`\1`:", item) for item in items]
    return f"**{title}:**\n\n" + "\n".join(f"- {escaped(item)}" for item in named)


@functools.cache
def attribute_docstrings(owner: ModuleType | type) -> dict[str, str]:
    """The strings below assignments in a module or a class, which Python itself discards."""
    tree = ast.parse(inspect.getsource(owner))
    body = tree.body[0].body if isinstance(owner, type) else tree.body  # type: ignore[attr-defined]
    found = {}
    for statement, following in itertools.pairwise(body):
        match statement, following:
            case (
                ast.Assign(targets=[target]) | ast.AnnAssign(target=target),
                ast.Expr(value=ast.Constant(value=str(text))),
            ):
                for each in target.elts if isinstance(target, ast.Tuple) else [target]:
                    found[ast.unparse(each)] = text
    return found
