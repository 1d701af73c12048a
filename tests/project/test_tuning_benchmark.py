import sys

import pytest

from benchmarks import tuning


@pytest.mark.slow
def test_the_tuning_benchmark_meets_its_grid(monkeypatch, capsys):
    line = "tuning --decoder ssc-list:L=8 -n 64 -k 32 --errors 8 --workers 1 --grid --step 6"
    monkeypatch.setattr(sys, "argv", line.split())
    tuning.main()
    printed = capsys.readouterr().out
    assert "CPU-seconds" in printed
    assert 0.4 < float(printed.split("tuned / grid: ")[1].split(",")[0]) < 2.5
