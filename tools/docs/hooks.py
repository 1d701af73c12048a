"""MkDocs hooks that turn pages written for GitHub into a site that needs no server.

A page may link to any file of the repository. The site carries such files under `repository/`:
source code as a page, and any other as it is. A line `<!-- generated: WHAT -->` is replaced,
with the rest of its page, by that part of the reference.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

import reference

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
CARRIED = "repository/"

_LISTINGS = {".c": "c", ".json": "json", ".py": "python", ".toml": "toml", ".yml": "yaml"}
_CODE_OR_LINK = re.compile(r"^ *```.*?^ *```|`[^`\n]*`|\]\((?!\w+:)([^)#\s]+)", re.M | re.S)
_GENERATED = re.compile(r"^<!-- generated: (.*?) -->.*", re.M | re.S)


def on_config(config: MkDocsConfig) -> None:
    config.mdx_configs["toc"]["slugify"] = _anchor_as_on_github


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path in sorted(filter(_is_carried, _reachable_files())):
        files.append(File.generated(config, _place_in_site(path), content=_content(path)))
    colours = HtmlFormatter(style="friendly").get_token_style_defs(".codehilite")
    files.append(File.generated(config, "syntax.css", content="\n".join(colours)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    place = page.file.src_uri
    source = ROOT / place.removeprefix(CARRIED) if place.startswith(CARRIED) else DOCS / place

    def relinked(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        target = (source.parent / found[1]).resolve()
        if ROOT not in target.parents:
            return found[0]  # for MkDocs to report
        return "](" + Path(os.path.relpath(_place_in_site(target), Path(place).parent)).as_posix()

    markdown = _CODE_OR_LINK.sub(relinked, markdown)
    return _GENERATED.sub(lambda found: reference.generate(*found[1].split()), markdown)


def on_post_build(config: MkDocsConfig) -> None:
    """A page on file:// may not fetch the search index as JSON, but it may load a script."""
    index = Path(config.site_dir, "search", "search_index.json")
    index.with_suffix(".js").write_text(f"var searchIndex = {index.read_text('utf-8')}", "utf-8")
    index.unlink()


def _anchor_as_on_github(heading: str, _separator: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _reachable_files() -> set[Path]:
    found, waiting = set(), [ROOT / "README.md", *DOCS.rglob("*.md")]
    while waiting:
        path = waiting.pop()
        if path.is_file() and path not in found:
            found.add(path)
            links = _CODE_OR_LINK.findall(path.read_text("utf-8")) if path.suffix == ".md" else []
            waiting += [(path.parent / link).resolve() for link in links if link]
    return found


def _is_carried(path: Path) -> bool:
    return ROOT in path.parents and DOCS not in path.parents


def _place_in_site(path: Path) -> str:
    if not _is_carried(path):
        return path.relative_to(DOCS).as_posix()
    ending = ".md" if path.suffix in _LISTINGS else ""
    visible = [part.lstrip(".") for part in path.relative_to(ROOT).parts]  # MkDocs skips .github
    return CARRIED + "/".join(visible) + ending


def _content(path: Path) -> str | bytes:
    if path.suffix not in _LISTINGS:
        return path.read_bytes()
    title, text = path.relative_to(ROOT).as_posix(), path.read_text("utf-8")
    return f"# `{title}`\n\n```{_LISTINGS[path.suffix]}\n{text}```\n"
