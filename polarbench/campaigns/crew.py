"""The workers of a job."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from polarbench.campaigns.job import Job
from polarbench.campaigns.progress import Observer
from polarbench.execution.workers import LocalWorkers, Workers


class Crew(NamedTuple):
    local: LocalWorkers  # they do the timing
    workers: Workers  # they simulate: a cluster's, or else the same


@contextlib.contextmanager
def workers_for(job: Job, observer: Observer) -> Iterator[Crew]:
    with contextlib.closing(LocalWorkers(job.workers)) as local:
        if job.client is None:
            yield Crew(local, local)
            return
        from polarbench.execution.cluster import DaskWorkers

        with contextlib.closing(DaskWorkers(job.client)) as remote:
            if not remote.threads():
                observer.warn("the Dask cluster has no workers yet: the run waits for the first")
            yield Crew(local, remote)
