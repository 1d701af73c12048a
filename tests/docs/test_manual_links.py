import re

import pytest
from manual import FENCED, PAGES, name_of

from support import ROOT

_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]*))?\)")
_PATH = re.compile(r"`((?:benchmarks|docs|examples|plugins|suites|tests|tools)/[\w./-]*)`")


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def has_anchor(page, anchor):
    """The anchors of a generated page exist only in the site, whose build checks them."""
    return anchor in anchors(page) or "<!-- generated:" in prose(page)


def broken_links(page):
    broken = [path for path in _PATH.findall(prose(page)) if not (ROOT / path).exists()]
    for path, anchor in _LINK.findall(prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and not has_anchor(target, anchor)):
            broken.append(f"{path}#{anchor}")
    return broken


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_anchors_and_paths_resolve(page):
    assert broken_links(page) == []


def test_every_page_is_linked_from_another():
    linked = {
        (page.parent / path).resolve() for page in PAGES for path, _ in _LINK.findall(prose(page))
    }
    assert {page.resolve() for page in PAGES[1:]} - linked == set()


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("## Eb/N0 now\n[a](#ebn0-now) [b](a.md#then) [c](b.md) `tests/absent.py`")
    assert broken_links(page) == ["tests/absent.py", "a.md#then", "b.md#"]
