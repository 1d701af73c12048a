import pickle
from unittest import mock

import pytest

from benchmarks.cluster import local_cluster
from polarbench import compare
from polarbench.execution import cluster as dask_workers
from polarbench.simulation.sampling import wait_for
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


@pytest.mark.parametrize("is_done", [False, True])
def test_a_race_between_the_timers_of_dask_loses_no_task(is_done):
    future = mock.Mock(status="finished", done=lambda: is_done)
    future.result.side_effect = [UnboundLocalError("result"), ("worker", pickle.dumps(7))]
    assert wait_for(dask_workers._Future(lambda _: future, None, list), lambda: None) == 7


def test_the_same_error_from_the_task_itself_is_raised():
    future = mock.Mock(status="error", done=lambda: True)
    future.result.side_effect = UnboundLocalError("own")
    with pytest.raises(UnboundLocalError, match="own"):
        wait_for(dask_workers._Future(lambda _: future, None, list), lambda: None)
