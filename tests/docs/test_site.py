"""The site as a reader gets it: built by MkDocs, and opened from file:// in Chromium."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
import typer.main
from manual import PAGES
from playwright.sync_api import expect, sync_playwright

from polarbench.cli import app
from polarbench.components.registry import KINDS, registry
from support import ROOT

pytestmark = pytest.mark.slow

PLUGINS = [path.name for path in (ROOT / "plugins").glob("polarbench_*")]
MODULES = ["polarbench", "polarbench.gf2", "polarbench.simd", "polarbench.tracking", *PLUGINS]
# They keep Chromium itself off the network. Playwright adds --no-sandbox, which root needs.
FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
]
# The first column of the tables below each heading, by the heading's anchor.
FIRST_COLUMNS = """() => {
    const found = {"": ""};
    let anchor = "";
    for (const each of document.querySelectorAll("main :is(h2, h3, h4, td:first-child)")) {
        if (each.id) found[anchor = each.id] = "";
        else found[anchor] += ` ${each.textContent}`;
    }
    return found;
}"""


def build(root, target):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", target]
    return subprocess.run(command, cwd=root, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    done = build(ROOT, folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def tab(browser, site):
    """It fails the test on any error in the console, and any request outside the site."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 900}), []

    def stop_if_outside(route):
        if route.request.url.startswith(site.as_uri()):
            route.continue_()
        else:
            faults.append(f"request for {route.request.url}")
            route.abort()

    page.route("**/*", stop_if_outside)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    yield page
    page.close()
    assert faults == []


def listed(tab, site, *names):
    found = {}
    for name in names:
        tab.goto((site / "reference" / f"{name}.html").as_uri())
        found |= tab.evaluate(FIRST_COLUMNS)
    return {anchor: set(text.replace(",", " ").split()) for anchor, text in found.items()}


def test_the_site_builds_with_every_page(site):
    assert len(list(site.rglob("*.html"))) >= len(PAGES)


def test_every_page_renders_with_its_pictures_and_links(tab, site):
    for page in sorted(site.rglob("*.html")):
        tab.goto(page.as_uri())
        assert tab.locator("main h1").count() == 1, page
        assert "```" not in tab.inner_text("main"), page
        assert tab.evaluate("[...document.images].every(each => each.naturalWidth)"), page
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), page
        for link in map(urlsplit, tab.evaluate("[...document.links].map(each => each.href)")):
            assert link.scheme != "file" or Path(url2pathname(link.path)).is_file(), page


def test_the_menu_and_the_search_lead_to_pages(tab, site):
    tab.goto((site / "index.html").as_uri())
    tab.get_by_label("Manual").get_by_text("Comparing fairly").click()
    expect(tab.locator("h1")).to_contain_text("Comparing fairly")
    tab.wait_for_load_state()

    tab.get_by_label("Search").fill("no such words: zzz")
    expect(tab.locator("#site-results")).to_have_text("Nothing found.")
    tab.get_by_label("Search").fill("make_decoder")
    tab.get_by_label("Search").press("Enter")
    tab.wait_for_url("**/reference/python.html#polarbench.make_decoder")


def test_the_reference_has_every_public_name(tab, site):
    names = {f"polarbench_{kind}s" for kind in KINDS}
    for module in map(importlib.import_module, MODULES):
        names |= {f"{module.__name__}.{name}" for name in getattr(module, "__all__", ())}
    assert names - listed(tab, site, "python", "simd").keys() == set()


def test_the_reference_has_every_command_and_flag(tab, site):
    found, root = listed(tab, site, "commands"), typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        words = [word for each in command.params for word in (*each.opts, *each.secondary_opts)]
        assert {word for word in words if word.startswith("-")} <= found[name], name


def test_the_reference_has_every_component_and_option(tab, site):
    found = listed(tab, site, "components")
    built_in = [each for each in registry().contributions if each.is_built_in]
    assert {each.kind for each in built_in} == KINDS.keys()
    for each in built_in:
        options = {option.name for option in each.component.options}
        assert options <= found[f"{each.kind}-{each.name}"], each.name


@pytest.mark.parametrize("link", ["absent.md", "index.md#absent", "../results/absent.png"])
def test_a_broken_link_fails_the_build(link):
    shutil.copytree(ROOT / "tools", "tools")
    Path("docs").mkdir()
    Path("docs/index.md").write_text(f"# Home\n\n[a link]({link})\n")
    settings = (ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[0]
    Path("mkdocs.yml").write_text(f"{settings}\nnav: [Start: [index.md]]\n", "utf-8")
    Path("README.md").touch()
    done = build(".", "site")
    assert done.returncode != 0
    assert "absent" in done.stderr
