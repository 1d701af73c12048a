import numpy as np
import pytest
from scipy import io

from polarbench import InputFile, make_code
from polarbench.components.interfaces import build_notes
from references.standards import NR_ORDER_64
from support import refused, write

ORDER = np.array(NR_ORDER_64)
RANKS = np.argsort(ORDER)
IS_FROZEN = RANKS < 32
PROBABILITIES = 0.5 * 0.7**RANKS


def text(*columns, between=" "):
    return "\n".join(between.join(map(str, row)) for row in zip(*columns, strict=True))


def code_of(content, options="", n=64, k=32):
    return make_code(f"polar:crc=none,file={write('code.txt', content)}{options}", n, k)


BITS = "".join(str(int(bit)) for bit in IS_FROZEN)
WRAPPED = " ...\n".join(" ".join(map(str, row)) for row in ORDER.reshape(4, -1))
FORMS = {
    "two columns": ("W;Q\n" + text(range(64), ORDER, between=";"), ""),
    "two columns with commas": (text(ORDER + 1, range(1, 65), between=","), ""),
    "two rows": (text(*zip(range(64), ORDER, strict=True)), ""),
    "an order, two on a line": (text(ORDER[::2], ORDER[1::2]), ""),
    "numbered frozen": (text(range(32), ORDER[:32]), ""),
    "MATLAB": (f"N = 64; % length\nQ=[{WRAPPED}]';", ""),
    "Python": (f"import numpy as np\norder = np.array({ORDER.tolist()}, dtype=int)", ""),
    "a line each": ("order = [\n" + ",\n".join(map(str, ORDER)) + ",\n]", ""),
    "repr": (repr(ORDER.astype(np.int16)), ""),
    "C": ("const int q[64] = {" + ", ".join(map(str, ORDER)) + "};", ""),
    "below a title": ("size = [64, 32]\n" + text(ORDER), ""),
    "booleans": (str(IS_FROZEN.tolist()), ""),
    "string": (BITS, ""),
    "wrapped string": (f"{BITS[:40]}\n{BITS[40:]}", ""),
    "ranks": (text(RANKS), ",holds=ranks"),
    "ranks from the best": (text(64 - RANKS), ",holds=ranks"),
    "probabilities": (text(PROBABILITIES), ""),
    "means": (text(1.1**RANKS), ""),
    "counts with ties": (text((40 - RANKS).clip(0) * 100), ""),
    "distinct counts": (text(1000 - 7 * RANKS), ",holds=lowest-best"),
    "sorted figures": (text(ORDER, PROBABILITIES[ORDER]), ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_code(form):
    code = code_of(*FORMS[form])
    np.testing.assert_array_equal(code.frozen, IS_FROZEN)
    assert not build_notes(code).advice


def test_arrays_give_the_same_code():
    io.savemat("q.mat", {"Q": ORDER + 1.0, "N": 64})
    np.savez("q.npz", order=ORDER, pe=PROBABILITIES)
    for file in "q.mat", "q.npz,array=order", "q.npz,array=pe", InputFile.from_array(IS_FROZEN):
        code = make_code(f"polar:crc=none,file={file}", 64, 32)
        np.testing.assert_array_equal(code.frozen, IS_FROZEN)
    with refused("array=order or array=pe"):
        make_code("polar:crc=none,file=q.npz", 64, 32)
    with refused("shape 8 × 8"):
        make_code(f"polar:crc=none,file={InputFile.from_array(ORDER.reshape(8, 8))}", 64, 32)


def test_error_counts_choose_the_textbook_code():
    code = code_of(text([950, 600, 600, 210, 580, 150, 90, 0]), n=8, k=4)
    assert np.flatnonzero(~code.frozen).tolist() == [3, 5, 6, 7]


@pytest.mark.parametrize("k", [12, 20, 32, 44, 52])
def test_ranks_taken_for_an_order_get_a_warning(k):
    assert build_notes(code_of(text(RANKS), k=k)).advice["holds"][0] == "ranks"
    assert not build_notes(code_of(text(RANKS), ",holds=best-last", k=k)).advice


@pytest.mark.parametrize("k", [64, 128, 200])
def test_a_bit_reversed_order_is_not_taken_for_ranks(k):
    weights = [sum(2 ** (bit / 4) for bit in range(8) if i >> bit & 1) for i in range(256)]
    mirrored = [int(f"{index:08b}"[::-1], 2) for index in np.argsort(weights)]
    with refused("indexing=bit-reversed"):
        code_of(text(mirrored), n=256, k=k)


def test_a_true_order_gets_none_at_any_size():
    sizes = [(n, k) for n in (16, 50, 64) for k in range(1, n, 6)]
    assert not any(build_notes(code_of(text(ORDER), n=n, k=k)).advice for n, k in sizes)


@pytest.mark.parametrize(
    ("content", "options"),
    [("64\nawgn\n0.5\n" + text(ORDER[::-1]), ""), (text(RANKS), ",holds=ranks")],
)
def test_a_longer_file_serves_a_shorter_code(content, options):
    frozen = code_of(content, options, 32, 12).frozen
    assert np.flatnonzero(frozen).tolist() == sorted(ORDER[ORDER < 32][:20])


@pytest.mark.parametrize("k", [8, 16, 24, 32, 40, 48, 56])
def test_tal_vardy_nearly_coincides_with_5g(k):
    assert make_code("polar:crc=none", 64, k).frozen[ORDER[-k:]].sum() <= 1


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text([*ORDER[:-1], 62]), "", "line 64: the index 62 comes twice. A polar code may be"),
        (text([*IS_FROZEN[:-1] * 1, 2]), "", "comes twice"),
        (text(1000 - 7 * RANKS), "", "holds=lowest-best or holds=highest-best"),
        (text(np.random.default_rng(0).random(64)), "", "either end may be the best"),
        (text([*PROBABILITIES[:-1], "nan"]), "", "line 64: a figure is NaN"),
        (text(PROBABILITIES[:32]), ",holds=lowest-best", "rates 32 positions"),
        (text(PROBABILITIES.round(1)).replace(".", ","), ",holds=lowest-best", "rates 128"),
        ("[0 1 2 ... 61 62 63]", "", "left out"),
        ("nothing here", "", "no numbers. A polar code may be"),
    ],
)
def test_what_is_ambiguous_is_refused(content, options, message):
    with refused(message):
        code_of(content, options)


@pytest.mark.parametrize(
    ("spec", "n", "k"),
    [("polar", 32, 12), ("pac", 128, 76), ("polar", 3, 3), ("polar", 3, 1), ("pac", 24, 24)],
)
def test_an_exported_set_needs_no_option_however_odd_it_looks(spec, n, k):
    code = make_code(f"{spec}:crc=none,construction=rm-lowest", n, k)
    again = make_code(f"{spec}:crc=none,file={write('set.txt', code.export())}", n, k)
    np.testing.assert_array_equal(again.generator_matrix(), code.generator_matrix())
