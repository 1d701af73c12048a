"""Results as HTML and Markdown. Every cell and line is escaped."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable

from polarbench.reporting.summary import heading, sections
from polarbench.reporting.tables import Section
from polarbench.reporting.text import printable
from polarbench.results.records import Run


def html_text(text: str) -> str:
    # The span keeps a notebook's MathJax from reading two dollar signs as a formula.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _html_section(section: Section) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<h3>{html_text(section.title)}</h3>"]
    if section.table:
        body = "\n".join(row("td", cells) for cells in section.table.rows)
        head = row("th", section.table.header)
        parts.append(f"<table><thead>{head}</thead>\n<tbody>{body}</tbody></table>")
    items = "".join(f"<li>{html_text(line)}</li>" for line in section.lines)
    return "\n".join([*parts, f"<ul>{items}</ul>"])


def html_sections(parts: Iterable[Section]) -> str:
    return "\n".join(map(_html_section, parts))


def html_fragment(runs: list[Run], parts: Callable[[Run], list[Section]] = sections) -> str:
    return "\n".join(
        f"<h2>{html_text(run.request.title or heading(run))}</h2>\n{html_sections(own)}"
        for run in runs
        if (own := parts(run))
    )


def _markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|~$#!])", r"\\\1", printable(text))
    return html.escape(escaped, quote=False)


def markdown(runs: list[Run]) -> str:
    blocks = []
    for run in runs:
        blocks.append(f"## {_markdown_text(heading(run))}")
        for section in sections(run):
            blocks.append(f"### {_markdown_text(section.title)}")
            if table := section.table:
                head, *body = ([*map(_markdown_text, row)] for row in (table.header, *table.rows))
                rule = ["---"] + ["--:"] * (len(head) - 1)
                blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body)))
            blocks.append("\n".join(f"- {_markdown_text(line)}" for line in section.lines))
    return "\n\n".join(blocks)
