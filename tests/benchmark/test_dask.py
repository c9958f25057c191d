"""The same calls on a real cluster, which these tests start on loopback."""

import os
import signal
import threading
import time

import joblib
import pandas as pd
import pytest

from skcpd import WBS2TAVC, CUSUMBootstrap
from skcpd.benchmark import compare, detect_many
from skcpd.datasets import make_mean_shifts

distributed = pytest.importorskip("distributed")
DATASETS = {seed: make_mean_shifts("M4", random_state=seed) for seed in range(16)}
SERIES = {seed: x for seed, (x, _) in DATASETS.items()}


@pytest.fixture
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "threads_per_worker": 1,
    }
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def stop_a_worker_midway(worker_pid, folder, stopped):
    deadline = time.monotonic() + 120
    while len(list(folder.iterdir())) < 4 and time.monotonic() < deadline:
        time.sleep(0.01)
    stopped.append(len(list(folder.iterdir())))
    os.kill(worker_pid, signal.SIGTERM)


@pytest.mark.parametrize("call", ["compare", "detect_many"])
def test_results_match_even_when_a_worker_stops(client, tmp_path, call):
    class Traced(WBS2TAVC):
        def _detect(self, X):
            (tmp_path / f"{os.getpid()}-{time.monotonic_ns()}").touch()
            time.sleep(0.1)
            return super()._detect(X)

    def run(estimator):
        if call == "detect_many":
            return detect_many(estimator, SERIES)
        return compare({"a": estimator, "b": CUSUMBootstrap(50)}, DATASETS).drop(
            columns="fit_time"
        )

    expected, stopped = run(WBS2TAVC()), []
    worker_pid = min(client.run(os.getpid).values())
    stopper = threading.Thread(
        target=stop_a_worker_midway, args=(worker_pid, tmp_path, stopped)
    )
    stopper.start()
    with joblib.parallel_config(backend="dask", n_jobs=-1):
        found = run(Traced())
    stopper.join()
    pd.testing.assert_frame_equal(found, expected)
    assert 4 <= stopped[0] < len(DATASETS)
    assert str(os.getpid()) not in {
        path.name.split("-")[0] for path in tmp_path.iterdir()
    }
