"""Each page's commands and Python run in order, in one folder, on a few frames."""

import dataclasses
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from manual import FILE_LANGUAGES, PAGES, examples, name_of

from polarbench.engine import machine
from polarbench.studies.run import Runner
from support import ROOT, call, slow

# These need only kernels that other tests compile. Any other page counts as slow.
QUICK = {"tutorial.md", "guides/library.md", "guides/long-runs.md", "guides/own-codes.md"}
EXAMPLES = {name_of(page): found for page in PAGES if (found := examples(page.read_text("utf-8")))}


@pytest.fixture
def _few_frames(monkeypatch):
    def briefly(runner, request, stored=None, run=Runner.run):
        rules = request.rules
        request = request.amended(errors=min(rules.errors, 5), max_frames=512, max_time=0.2)
        request = request.amended(estimate="never" if rules.estimate == "auto" else None)
        ending = run(runner, dataclasses.replace(request, timing_rounds=1), stored)
        assert not ending.run.failures
        return ending

    monkeypatch.setattr(Runner, "run", briefly)
    monkeypatch.setattr(machine, "usable_cores", lambda: 1)


def provide_files(page):
    """What a reader has: the repository's examples and results, and the files they are told of."""
    for folder in "examples", "results":
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns(".*", "*.so"))
    np.save("payloads.npy", np.random.default_rng(0).integers(0, 2, (4, 1723), np.uint8))
    words = [word for each in page if each.language == "shell" for word in each.words]
    for language in FILE_LANGUAGES:
        names = dict.fromkeys(word for word in words if word.endswith(f".{language}"))
        texts = [each.text for each in page if each.language == language]
        for name, text in zip(names, texts, strict=False):
            Path(name).write_text(text, "utf-8")


def run(example, names):
    if example.language == "python":
        script = Path(f"line_{example.line}.py")
        script.write_text(example.text, "utf-8")
        names |= runpy.run_path(str(script.absolute()), names, "__main__")
    elif example.language == "shell":
        program, *words = example.words
        if program == "polarbench":
            assert not call(words), "its exit status is not 0"
        elif shutil.which(program):
            subprocess.run(example.words, check=True)
        else:
            pytest.skip("there is no C compiler")


@pytest.mark.usefixtures("_few_frames")
@pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in EXAMPLES])
def test_a_pages_examples_run(name):
    provide_files(EXAMPLES[name])
    names = {}
    for example in EXAMPLES[name]:
        try:
            run(example, names)
        except Exception as error:
            error.add_note(f"{name}, line {example.line}: {example.text}")
            raise


def test_the_tutorial_shows_the_decoder_that_it_runs():
    (shown,) = (each.text for each in EXAMPLES["tutorial.md"] if each.language == "python")
    assert shown == (ROOT / "examples" / "perturbed.py").read_text("utf-8")


def test_the_tutorials_first_command_gives_the_counts_that_it_shows(capsys):
    call([*EXAMPLES["tutorial.md"][0].words[1:], "--max-time", "inf"])
    row = re.compile(r"^ +\d +\d+ +100 +\S+ +\S+ +\S+|^  \d dB: .* beats ldpc.*", re.M)
    shown = row.findall((ROOT / "docs" / "tutorial.md").read_text("utf-8"))
    assert len(shown) == 9
    assert row.findall(capsys.readouterr().out) == shown


def test_examples_of_each_kind_are_found():
    assert EXAMPLES.keys() >= QUICK
    languages = [each.language for page in EXAMPLES.values() for each in page]
    assert languages.count("shell") >= 20
    assert languages.count("python") >= 5


def test_only_what_cannot_run_is_left_out():
    page = (
        "```\npolarbench list  # all\nasv publish\n```\n"
        "<!-- not run: it needs a GPU -->\n```python\nimport cupy\n```\n"
        "```\npip install x\npolarbench check x\n```\n"
        "- a list\n  ```python\n  print(1)\n  ```\n"
    )
    assert examples(page) == [(2, "shell", "polarbench list  # all"), (15, "python", "print(1)\n")]
