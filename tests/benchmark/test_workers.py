"""A series that ends its worker's process fails alone, on loky and on a loopback cluster."""

import os
from contextlib import contextmanager

import joblib
import numpy as np
import pytest

from skcpd import BayesianLRT
from skcpd.base import BaseDetector
from skcpd.benchmark import detect_many

SERIES = {f"s{i}": np.arange(20.0) + i for i in range(12)}


@contextmanager
def dask(n_workers):
    distributed = pytest.importorskip("distributed")
    import dask

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=n_workers, threads_per_worker=1, **options
        ) as cluster,
        distributed.Client(cluster) as client,
        # A worker may take longer to restart than joblib waits for one.
        joblib.parallel_config("dask", n_jobs=-1, wait_for_workers_timeout=0.01),
    ):
        yield client


# "multiprocessing" would wait for ever, and so runs on loky.
@pytest.mark.parametrize("backend", ["multiprocessing", "dask"])
def test_the_other_results_are_kept(backend):
    parent = os.getpid()

    class Fatal(BaseDetector):
        def _detect(self, X):
            if X[0, 0] == 5 and os.getpid() != parent:
                os._exit(1)
            return [int(X[0, 0]) + 1]

    with dask(1) if backend == "dask" else joblib.parallel_config(backend, n_jobs=2):
        found = detect_many(Fatal(), SERIES, errors="record").set_index("series")
    assert found["error"].dropna().index.tolist() == ["s5"]
    assert "ended its worker" in found["error"]["s5"]
    assert found["position"].dropna().tolist() == [i + 1 for i in range(12) if i != 5]


def test_a_cluster_of_one_worker_is_used_but_not_for_one_job():
    class Where(BaseDetector):
        def _detect(self, X):
            raise ValueError(os.getpid())

    with dask(1) as client:
        found = detect_many(Where(), SERIES, errors="record")
        [worker] = client.run(os.getpid).values()
        assert set(found["error"]) == {f"ValueError: {worker}"}
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        x = np.random.default_rng(0).normal(np.repeat([0, 5], 30))
        assert BayesianLRT(inference="gibbs", n_jobs=1).fit(x).change_points_ == [30]
        assert (
            client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
            == before
        )
