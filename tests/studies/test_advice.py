import csv
import io

import pytest

import polarbench
from polarbench import merge, resume, run_suite
from polarbench.components.registry import plugins_loaded
from polarbench.reporting.advice import advice_lines
from polarbench.reporting.text import quote
from support import call, write
from toys import TOYS, Repeat, Vote, run


class Wise(Vote):
    name = "wise"
    options = (*Vote.options, polarbench.Option("precision", "f32", "unused"))

    def __init__(self, code, weights, gain, precision):
        super().__init__(code, weights, gain)
        self.advise("gain", 0.8, "the votes; they overshoot")
        self.advise("crc", "parity", "a shorter one will do")
        self.advise("precision", "i8", "it is enough")
        self.advise("absent", 1, "nobody has this option")


class Doubting(Repeat):
    name = "doubting"

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.advise("track", True, "it drifts")


def advised(results, label):
    return {each["option"] for each in results.to_dict()["advice"] if each["label"] == label}


@pytest.mark.parametrize(
    ("entries", "options", "left"),
    [
        (["wise"], {}, "gain crc precision"),
        (["wise:GAIN=1"], {}, "crc precision"),
        (["wise@repeat:crc=none"], {}, "gain precision"),
        (["wise"], {"code": "repeat:crc=none", "precision": "f32"}, "gain"),
        (["wise", "wise:gain=2", "vote"], {}, "crc precision"),
        (["wise", "wise@repeat:crc=parity"], {}, "gain precision"),
        (["wise", "wise:gain=2@repeat:crc=parity", "vote:gain=2"], {}, "gain crc precision"),
        (["vote@doubting"], {}, "track"),
        (["vote@doubting:track=false"], {}, ""),
    ],
)
def test_advice_is_dropped_for_what_the_user_chose(entries, options, left):
    results = run(entries, plugins=[Wise, Doubting], errors=1, **options)
    assert advised(results, entries[0]) == set(left.split())


def test_a_sweep_is_the_users_choice():
    text = 'n=32\nk=16\nsnr=2\nerrors=1\nentries=[{spec="wise", sweep={gain=[1], crc=["none"]}}]'
    results = run_suite(write("a.toml", text), plugins=[*TOYS, Wise], workers=1)
    assert advised(results, results.points[0].label) == {"precision"}


def test_advice_outlives_resume_and_merge_and_shows_everywhere(capsys):
    label, mended = "wise:precision=f32", "wise:precision=f32,gain=0.8@repeat:crc=parity"
    first = run(label, plugins=[Wise], output="a.h5")
    resume("a.h5", errors=30, plugins=[*TOYS, Wise], workers=1)
    run(label, plugins=[Wise], output="b.h5", seed=1)
    results = merge(["a.h5", "b.h5"], "sum.h5")
    assert polarbench.load("a.h5").to_dict()["advice"] == first.to_dict()["advice"]
    assert results.to_dict()["advice"] == first.to_dict()["advice"]

    texts = [results._repr_html_(), results.to_dataframe()["advice"][0]]
    for form in "", "--markdown", "--latex", "--json", "--csv":
        call(f"show sum.h5 {form}")
        texts.append(capsys.readouterr().out)
    assert mended in next(csv.DictReader(io.StringIO(texts[-1])))["advice"]
    call(f"report sum.h5 {write('own.csv', texts[-1])} -o page.html")
    with open("page.html") as page:
        texts.append(page.read())
    for text in texts:
        assert mended in text
        assert "a shorter one will do" in text
    assert "gain=0.8,crc=parity" in polarbench.plot(results).get_suptitle()
    assert not run(mended, plugins=[Wise], errors=1).to_dict()["advice"]


def test_advice_outside_a_run():
    with plugins_loaded([*TOYS, Wise, Doubting]):
        code = polarbench.make_code("doubting:crc=none", 32, 16)
        decoder = polarbench.make_decoder("wise:gain=1,precision=f32", code)
        assert not advice_lines(polarbench.make_code("doubting:track=no", 32, 16))
    assert advice_lines(code) == [
        "doubting: set track=true (it drifts)",
        "Try: " + quote("doubting:crc=none,track=true"),
        "To search for the best settings: polarbench tune ENTRY, or compare --tune",
    ]
    assert advice_lines(code, decoder)[1:-1] == [
        "Try: " + quote("wise:gain=1,precision=f32@doubting:crc=none,track=true")
    ]
