"""A program written against a release keeps working, and gets the same results.

`record_release.py` wrote the JSON files. Additions pass; removals and changes do not.
"""

import json
import re
from pathlib import Path

import pytest
import release_behaviour as behaviour
import release_files as files
import release_surface as surface

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))}
WITH_FILES = [path.stem for path in sorted(HERE.glob("*.h5"))]
# Across the 3 dB step of run 6, these intervals were too narrow.
CORRECTED = r"(required [12]|gains 0) \w+_(low|high) was"


def breaks(old, new, path=()):
    """What a program that relied on `old` would miss in `new`."""
    place = " ".join(path)
    if isinstance(old, dict):
        gone = [f"{place} {key} is gone" for key in old if key not in new]
        kept = (key for key in old if key in new)
        return gone + [each for key in kept for each in breaks(old[key], new[key], (*path, key))]
    if not isinstance(old, list):
        holds = old == new
    elif path[-1] == "positional":
        holds = new[: len(old)] == old
    else:
        holds = set(new) <= set(old) if path[-1] == "needs" else set(old) <= set(new)
    return [] if holds else [f"{place} was {old!r}, and is {new!r}"]


def cases(section):
    return [
        pytest.param(case, expected, id=f"{version} {case}")
        for version, release in RELEASES.items()
        for case, expected in release.get(section, {}).items()
    ]


@pytest.mark.parametrize(
    "describe", [surface.names, surface.components, surface.commands, behaviour.keys]
)
def test_nothing_is_withdrawn(describe):
    found = json.loads(json.dumps(describe()))
    assert RELEASES
    for release in RELEASES.values():
        assert breaks(release[describe.__name__], found) == []


@pytest.mark.parametrize(("title", "texts"), cases("accepted values"))
def test_options_take_their_released_values(title, texts):
    options = {option.name: option for option in surface.component_classes()[title].options}
    assert all(options[name].parse(text) is not None for name in texts for text in texts[name])


@pytest.mark.parametrize(
    ("compute", "case", "expected"),
    [
        pytest.param(compute, *each.values, id=f"{compute.__name__} {each.id}")
        for compute in (
            behaviour.codewords,
            behaviour.checksums,
            behaviour.counts,
            behaviour.example,
            behaviour.bound,
        )
        for each in cases(compute.__name__)
    ],
)
def test_results_are_as_released(compute, case, expected):
    assert breaks(expected, compute(case), (case,)) == []


@pytest.mark.parametrize("name", WITH_FILES)
def test_a_released_file_shows_what_it_showed(name):
    found = breaks(RELEASES[name]["shown"], files.shown(HERE / f"{name}.h5"))
    assert [each for each in found if not re.match(CORRECTED, each)] == []


@pytest.mark.parametrize(
    ("name", "case"), [(name, case) for name in WITH_FILES for case in RELEASES[name]["continued"]]
)
def test_a_released_file_goes_on_as_it_did(name, case):
    assert files.continued(HERE / f"{name}.h5", case) == RELEASES[name]["continued"][case]


@pytest.mark.parametrize(
    ("changed", "is_compatible"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: None, True),
        (lambda a=0, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=3, *, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, /, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_a_break_is_told_from_an_addition(changed, is_compatible):
    released = surface.signature(lambda a, b=1, *, c=2: None)
    assert (not breaks(released, surface.signature(changed))) == is_compatible
