"""Each benchmark runs once, to prove that it works. No time is judged here."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import peer
from benchmarks.tracked import decoders
from support import ROOT, posix_only


def run(line, folder=ROOT, **environment):
    command = [sys.executable, "-m", *line.split()]
    variables = os.environ | {"PYTHONIOENCODING": "utf-8"} | environment
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_asv_runs_each_kind_of_benchmark(tmp_path):
    # asv keeps its description of the machine in the home folder.
    home = {
        "HOME": str(tmp_path),
        "USERPROFILE": str(tmp_path),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
    }
    run("asv machine --yes", **home)
    chosen = "--bench parts --bench ShortLdpc"  # a process for each takes two seconds
    chosen += " --launch-method forkserver" * (sys.platform == "linux")
    report = run(f"asv run --quick --dry-run --python=same --show-stderr {chosen}", **home)
    assert "failed" not in report
    assert all(name in report for name in ("Ldpc.time_decode", "track_frame_errors", "peakmem_"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "entry"),
    [(c, entry) for c in vars(decoders).values() if isinstance(c, type) for entry in c.params],
)
def test_each_tracked_decoder_has_errors_to_track(kind, entry):
    benchmark = kind()
    benchmark.setup(entry)
    benchmark.time_decode(entry)
    assert 0 < benchmark.track_frame_errors(entry) < benchmark.frames / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "side_by_side --only L=8|ssc.one|whole|short.3/4 --rounds 1 --seconds 0.01",
            "| whole simulation | 4.0 | i8 |",
        ),
        ("trellis --rounds 1", "| i8 |"),
        ("fixed_point --only fast.*256 --share 0.02", "±"),
        ("bit_true --only ^`sc@ --lanes i8 --rounds 1", "| (2048, 1723) |"),
        ("soft_output --only L=4@polar:crc=none$ --share 0.01", "| (128, 64) | 2.0 |"),
        ("rare.copies --only bch --seeds 1", "of 1 verdicts"),
        ("main_job --seeds 1 --busy 1 -- --max-time 0.1", "in 0 of 1 runs"),
        ("main_job --first-runs 1 -- --max-time 0.1 --estimate never", "cache adds"),
        ("rare --only ^viterbi$ --seeds 1", "Reliable: 1 of 1"),
        (
            "gate --comparisons 1 --max-pairs 1",
            "15% slower: named in 0 of 1, with 0 others; could not tell in 1",
        ),
        ("ldpc --rounds 1", "| schedule=layered,precision=i8 |"),
        (
            f"versions {sys.executable} ldpc@802.3an@3@alone fast-ssc@polar@4@whole --rounds 1 "
            "--first-decodes 0",
            "| same |",
        ),
        (f"versions {sys.executable} ldpc@802.3an@3 --rounds 1 --first-decodes 1", "first decode"),
        ("noise_tails --samples 1e7", "| 6 σ |"),
        (
            "scaling growth --seconds 0.01 --rounds 1 --lengths 256 --list-sizes 8",
            "sc-list f32, n=256",
        ),
        ("scaling workers --seconds 0.01 --rounds 1", "ldpc, programs: "),
        ("scaling dask --seconds 0.01 --rounds 1", "ms a task"),
        pytest.param(
            "scaling memory --seconds 0.01 --lengths 512", "MB", marks=posix_only("needs os.wait4")
        ),
    ],
)
def test_a_script_runs(line, expected):
    assert expected in run(f"benchmarks.{line}")


def test_the_peers_figures_are_per_frame():
    output = """
    3.25 | 4.00 || 64000 | 900 | 1280 | 1e-4 | 2e-2 || 68.92 | 00h00'01
    # Decoder | decode_siho | * || 2000 | 0.08 | 5.0 || 1 | 1 | 1 || 40.00 | 30.00 | 99.00
    """
    assert peer.parse(output.replace("    #", "#"), 1723) == peer.Measured(
        1.25, pytest.approx(25), 64000, 1280
    )


def fake_peer(path, microseconds, refused):
    path.write_text(
        f"""#!/bin/sh
case "$*" in *"{refused}"*) echo "(EE) unsupported" >&2; exit 1;; esac
echo "3.25 | 4.00 || 2000 | 900 | 40 | 1e-4 | 2e-2 || 68.92 | 00h00"
echo "# Decoder | decode_siho | * || 2000 | 0.08 | 5.0 || 1 | 1 | 1 || {microseconds} | 1 | 99"
"""
    )
    path.chmod(0o755)
    return path


@pytest.mark.slow
@posix_only("the stand-ins for the peer are shell scripts")
def test_the_fastest_build_of_the_peer_that_can_do_the_work_counts(tmp_path):
    builds = [
        fake_peer(tmp_path / "slow", 70, refused="-p 16"),
        fake_peer(tmp_path / "fast", 50, refused="-p 32"),
    ]
    table = run(
        f"benchmarks.side_by_side {builds[0]} {builds[1]} --only ssc$ --rounds 2 --seconds 0.01"
    )
    floats, best = table.splitlines()[2:]
    assert "| 32, slow | 70 |" in floats
    assert "| 16, fast | 50 |" in best
