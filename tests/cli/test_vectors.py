import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import polarbench
from references import bit_true as reference
from support import ROOT, call, refused

pytestmark = pytest.mark.slow  # it compiles the bit-true kernels

ENTRY = "sc:llr-bits=5,llr-fraction=1,sum-bits=6@polar:crc=crc8"


def read(name):
    lines = Path("out", f"{name}.hex").read_text().splitlines()
    return np.array([[int(word, 16) for word in line.split()] for line in lines])


def signed(words, bits):
    return words - (words >> bits - 1 << bits)


def test_the_vectors_are_a_runs_frames_and_the_references_answers():
    call(f"vectors {ENTRY} -n 64 -k 30 --snr 2 --frames 70 --seed 3 -o out")
    code, llrs = polarbench.make_code("polar:crc=crc8", 64, 30), signed(read("llrs"), 5)
    np.testing.assert_array_equal(code.encode(read("payload")), read("codeword"))
    words = [reference.sc(code.frozen, frame.tolist(), 6) for frame in llrs]
    np.testing.assert_equal((read("decoded"), read("valid")[:, 0]), code.read_out(np.array(words)))
    results = polarbench.compare(ENTRY, 2, n=64, k=30, max_frames=70, seed=3)
    wrong = results.wrong_frames(results.points[0])
    assert len(wrong) == (read("decoded") != read("payload")).any(axis=1).sum() > 5
    assert llrs[wrong.frame].tolist() == [reference.quantised(each, 5, 1) for each in wrong.llrs]


def test_a_code_that_repeats_bits_has_one_model_in_vectors_and_runs():
    call("vectors ldpc:llr-bits=6@nr-ldpc -n 3000 -k 300 --esn0 -9.3 --frames 30 -o out")
    decoder = polarbench.make_decoder("ldpc:llr-bits=6", polarbench.make_code("nr-ldpc", 3000, 300))
    np.testing.assert_array_equal(decoder.decode(signed(read("llrs"), 6) / 4), read("decoded"))
    np.testing.assert_array_equal(decoder.details()["iterations"], read("iterations")[:, 0])
    np.testing.assert_array_equal(decoder.code.structure()["sent"], read("code_sent")[0])
    run = polarbench.compare("ldpc:llr-bits=6@nr-ldpc", esn0=-9.3, n=3000, k=300, max_frames=30)
    assert run.points[0].bit_errors == (read("decoded") != read("payload")).sum() > 0
    with refused("is from another entry"):
        call(f"vectors {ENTRY} -n 64 -k 30 --snr 2 -o out")
    assert read("llrs").shape == (30, 3000)


def test_the_header_has_the_sizes_of_each_layer():
    """TS 38.212, 5.2.2: 3864 bits make two blocks of base graph 2, with Z = 208."""
    call("vectors ldpc:llr-bits=6@nr-ldpc:bg=2 -n 7001 -k 3840 --snr 2 --frames 1 -o out")
    sizes = dict(re.findall(r"localparam (\w+) = (\d+);", Path("out/vectors.vh").read_text()))
    assert (sizes["CODE_BLOCKS"], sizes["CODE_INNER_BLOCKS"]) == ("2", "1")
    assert sizes["CODE_INNER_INNER_K"] == str(10 * 208)
    assert read("code_inner_sent").size == int(sizes["CODE_INNER_N"])


def test_a_frame_that_is_quantised_away_has_failed():
    np.save("weak.npy", np.full((2, 64), 0.2) * [[1], [5]])
    call(f"decode {ENTRY} -n 64 -k 30 weak.npy -o a.npy --status a.csv")
    assert Path("a.csv").read_text().split() == ["frame,status", "0,failed", "1,ok"]


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_verilog_reads_them():
    call(f"vectors {ENTRY} -n 64 -k 30 --snr 2 -o out")
    source = ROOT / "examples" / "read_vectors.v"
    subprocess.run(["iverilog", "-I", ".", "-o", "bench", source], cwd="out", check=True)
    llrs, wrong = signed(read("llrs"), 5), (read("decoded") != read("payload")).any(axis=1)
    assert subprocess.check_output(["vvp", "bench"], cwd="out", text=True) == (
        f"wrong signs {((llrs < 0) != read('codeword')).sum()}, sum of LLRs {llrs.sum()}, "
        f"wrong frames {wrong.sum()}\n"
    )


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("sc --snr 2", "is not bit-true"),
        (ENTRY, "give one noise level"),
        (f"{ENTRY} --snr 2,3", "give one noise level"),
        (f"{ENTRY} --snr 2 --frames 0", "frames must be"),
    ],
)
def test_bad_requests_leave_no_file(line, reason):
    with refused(reason):
        call(f"vectors {line} -n 64 -k 30 -o out")
    assert not Path("out").exists()
