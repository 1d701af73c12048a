import asyncio
import concurrent.futures
import itertools
import math
import pickle
from unittest import mock

import pytest

from benchmarks.cluster import local_cluster
from polarbench import compare
from polarbench.engine import cluster as dask_workers
from polarbench.engine.workers import wait_for
from support import HARD_DECISION, SMALL, write

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_a_task_outlives_a_worker_but_a_killer_fails_its_entry(monkeypatch, tmp_path):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(dask_workers, "_RETRIES", 1)
    # A census that saw a death before it was reported would send the killer once more.
    monkeypatch.setattr(dask_workers, "_CENSUS_SECONDS", math.inf)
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


@pytest.mark.slow
def test_a_poll_that_ends_while_a_result_is_asked_for_does_not_break_the_client():
    with local_cluster(1) as cluster, distributed.Client(cluster.address) as client:
        task = client.submit(tuple, ["worker", pickle.dumps(7)])
        distributed.wait(task)
        # Load can delay the request by a moment. This holds it back for three polls.
        turn = client._gather_semaphore = asyncio.Semaphore(0)
        polls = itertools.count(1)

        def tick():
            if next(polls) == 3:
                client.loop.add_callback(turn.release)

        assert wait_for(dask_workers._Future(lambda _: task, None, list), tick) == 7
        assert client.submit(abs, -1).result() == 1


def test_a_result_that_is_lost_with_its_worker_is_sent_for_again():
    lost = concurrent.futures.Future()  # it had finished, and then was never delivered
    first = mock.Mock(result=lost.result, release=lost.cancel)
    first.done.side_effect = itertools.chain([True], itertools.repeat(False))
    second = mock.Mock(result=lambda: ("worker", pickle.dumps(7)))
    future = dask_workers._Future(lambda place: first if place else second, "gone", list)
    assert not future.done()
    assert wait_for(future, lambda: None) == 7
    assert lost.cancelled()


@pytest.mark.parametrize("error", [TimeoutError, UnboundLocalError, SystemExit])
def test_an_error_of_the_task_itself_is_raised(error):
    future = mock.Mock(done=lambda: True)
    future.result.side_effect = error("own")
    with pytest.raises(error, match="own"):
        wait_for(dask_workers._Future(lambda _: future, None, list), lambda: None)
