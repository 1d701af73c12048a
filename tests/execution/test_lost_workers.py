import pytest

from benchmarks.cluster import local_cluster
from polarbench import compare
from polarbench.execution import cluster as dask_workers
from support import HARD_DECISION, SMALL, write

pytest.importorskip("distributed")


@pytest.mark.slow
def test_a_task_outlives_a_worker_but_a_killer_fails_its_entry(monkeypatch, tmp_path):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(dask_workers, "_RETRIES", 1)
    deaths = tmp_path / "deaths"
    deaths.touch()

    def plugin(name, condition):
        note = f"open({str(deaths)!r}, 'a', 1).write('\\n')"
        death = f"import os\n            if {condition}: {note}; os._exit(1)"
        source = HARD_DECISION.replace("return", f"{death}\n            return")
        return write(f"{name}.py", source.replace('"hard"', f'"{name}"'))

    plugins = [plugin("unlucky", f"not os.path.getsize({str(deaths)!r})"), plugin("killer", "True")]
    options = {"errors": 5, "workers": 1, "plugins": plugins, **SMALL}
    with local_cluster(1, nanny=True) as cluster:
        results = compare(["unlucky", "killer"], 4, client=cluster.address, **options)
    assert list(results.failures) == ["killer"]
    assert "KilledWorker" in results.failures["killer"]
    assert results.points[0].frame_errors == 5
    assert deaths.read_text().count("\n") == 1 + 2
