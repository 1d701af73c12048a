"""Entries that are selected and renamed in tables, mathematics in labels, and runs' titles."""

import dataclasses
import json
import re

import pytest

import polarbench
from polarbench.reporting.text import with_formulas
from shown_toys import curve, made, made_run
from support import call, refused


@pytest.fixture
def shown(capsys):
    made(curve("a"), curve("b", 1), curve("c", 2)).save("run.h5")

    def show(*flags):
        call(["show", "run.h5", *flags])
        return capsys.readouterr().out

    return show


def test_tables_and_verdicts_follow_the_selection_and_the_names(shown):
    found = json.loads(shown("--json", "--select", "c", "--select", "a", "--rename", "c::b"))
    assert [point["label"] for point in found["points"]] == ["b"] * 3 + ["a"] * 3
    assert {(v["better"], v["worse"]) for v in found["verdicts"]} == {("a", "b")}
    with refused("same label"):
        shown("--rename", "c::b")
    with refused("unknown curve 'd'"):
        shown("--latex", "--select", "d")


def test_latex_sets_a_formula_and_escapes_the_rest(shown):
    text = shown("--latex", "--select", "a", "--rename", r"a::SCL_1, $L = 8$, 5% at $\alpha_{2}$")
    assert re.search(r"^SCL\\_1, \$L = 8\$, 5\\% at \$\\alpha_\{2\}\$ &", text, re.M)
    assert not re.search(r"^[bc] &", text, re.M)


@pytest.mark.parametrize("label", ["from $5 to $6", "$5,$6", "$^^5cinput$", "$a%b$", r"\$a$"])
def test_what_is_no_formula_stays_text(label):
    assert with_formulas(label) == [(label, False)]
    polarbench.plot(made(curve(label)), output="figure.png")


@pytest.mark.parametrize("label", [r"$\input{x}$", r"$\text{\input{x}}$", "$a_{1$", "$é$"])
def test_a_formula_that_cannot_be_set_stays_text_with_a_warning(label):
    with pytest.warns(UserWarning, match="stays text"):
        assert with_formulas(label) == [(label, False)]


def test_latex_sets_the_names_of_the_field(shown):
    text = shown("--latex", "--rename", "a::Ar\u0131kan, Şaşoğlu, Erdős, Łukasz")
    assert r"Ar\i{}kan, \c{S}a\c{s}o\u{g}lu, Erd\H{o}s, \L{}ukasz &" in text


def test_a_legend_sets_a_formula_beside_a_plain_dollar_sign():
    polarbench.plot(made(curve("a")), rename={"a": r"$\alpha$ for $5"}, output="figure.svg")
    with open("figure.svg", encoding="utf-8") as file:
        assert re.search(r"α</tspan>(.|\n)*>\$</tspan>", file.read())


def test_a_report_names_each_run_by_its_title_or_else_by_its_file():
    for name, title in ("x", "Lists <8>"), ("y", ""), ("z", "Twin"), ("w", "Twin"):
        run = made_run(curve("a"), curve("b", 1))
        run = dataclasses.replace(run, request=dataclasses.replace(run.request, title=title))
        polarbench.Results([run]).save(f"{name}.h5")
    call("report x.h5 y.h5 z.h5 w.h5 -o report.html")
    with open("report.html", encoding="utf-8") as file:
        headings = re.findall("<h2>(.*)</h2>", file.read())
    names = ["Lists &lt;8&gt;", "y", "Twin (z)", "Twin (w)"]
    assert headings == [*names, "Figures", *names]
