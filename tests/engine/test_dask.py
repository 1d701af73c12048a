import os
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import polarbench
from benchmarks.cluster import local_cluster
from polarbench import compare
from polarbench.engine import cluster as dask_workers
from support import (
    HARD_DECISION,
    ROOT,
    SMALL,
    cli,
    cli_json,
    counts,
    refused,
    saved_frames,
    wait_until,
    write,
)

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_counts_equal_local_ones_and_files_reach_the_workers():
    write("set.txt", "0 1 2 4")
    options = {"n": 8, "k": 4, "code": "polar:crc=none,file=set.txt", "max_time": None}
    options["plugins"] = [write("hard.py", HARD_DECISION)]
    with local_cluster(2) as cluster:
        line = "compare --plugin hard.py hard sc -n 8 -k 4 --code polar:crc=none,file=set.txt"
        found = cli_json(f"{line} --snr 4 --max-time inf -o a.h5 --scheduler {cluster.address}")
        with distributed.Client(cluster.address) as client:
            deeper = polarbench.resume("a.h5", errors=300, client=client, plugins=["hard.py"])
            assert client.status == "running"
    assert [point["frame_errors"] for point in found["points"]] == [100, 100]
    assert not deeper.failures
    assert counts(deeper) == counts(compare(["hard", "sc"], 4, errors=300, workers=1, **options))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the nanny's settings are glibc's")
def test_a_worker_under_a_nanny_reuses_its_memory():
    def page_faults():
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_minflt

    options = {"errors": 10**9, **SMALL}
    with local_cluster(1, nanny=True) as cluster, distributed.Client(cluster.address) as client:
        compare("sc", 10, max_frames=50_000, client=client, **options)
        (before,) = client.run(page_faults).values()
        compare("sc", 10, max_frames=100 * 4096, client=client, **options)
        (after,) = client.run(page_faults).values()
    assert after - before < 100 * 100  # the LLRs of one batch alone fill over 500 pages


@pytest.mark.slow
def test_a_worker_dies_and_another_joins():
    # The gate stops all but the first batches, so the run cannot end before the test has acted.
    gate = Path("gate").resolve()
    slow = f"""import os, time
            is_probe = (llrs == llrs[0]).all()  # copies of one frame, to learn a call's cost
            self.calls = getattr(self, "calls", 0) + (not is_probe)
            while self.calls > 2 and not os.path.exists({str(gate)!r}):
                time.sleep(0.05)
            return"""
    options = {"errors": 10**9, "max_frames": 500_000, "workers": 1, **SMALL}
    options["plugins"] = [write("hard.py", HARD_DECISION.replace("return", slow))]
    with ThreadPoolExecutor(1) as pool, local_cluster(0) as cluster:
        first = cluster.add_worker()
        job = pool.submit(compare, "hard", 10, client=cluster.address, output="a.h5", **options)
        wait_until(lambda: saved_frames("a.h5"))
        first.kill()
        first.wait()
        gate.touch()
        assert not job.done()
        cluster.add_worker()
        assert counts(job.result(120)) == counts(compare("hard", 10, **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"), [("\n# edited\n", "differs"), ("\nimport absent\n", "No module")]
)
def test_a_worker_with_another_plugin_is_named(change, message, tmp_path):
    copy = shutil.copytree(
        ROOT / "plugins" / "polarbench_polar", tmp_path / "site" / "polarbench_polar"
    )
    with (copy / "__init__.py").open("a") as source:
        source.write(change)
    with local_cluster(0) as cluster:
        cluster.add_worker(PYTHONPATH=os.pathsep.join([str(tmp_path / "site"), str(ROOT)]))
        log = cli(f"compare sc -n 128 -k 64 --snr 3 --scheduler {cluster.address}", 1).stderr
    assert all(part in log for part in ("Dask worker tcp://127.0.0.1", message)), log
    assert "Traceback" not in log


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(dask_workers, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        with pytest.raises(polarbench.RunError, match="no Dask scheduler answered"):
            compare("sc", 3, client=f"tcp://127.0.0.1:{own.getsockname()[1]}")


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with refused(r"dask\[distributed\]"):
        compare("sc", 3, client=object())
