"""Growth of time and memory, start-up costs, and the gain from two workers.

Memory is read from /proc, so this runs on Linux only. Needs SKCPD_DATA.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import joblib
import numpy as np
from _common import data_folder, parse_arguments, report
from distributed import Client, LocalCluster

import skcpd
from skcpd.benchmark import compare, detect_many
from skcpd.datasets import make_mean_shifts

LINEAR = ["ARTSegmenter", "AutoSegmenter", "MOSUMTAVC"]
PRELUDE = """
import re, time, numpy as np, skcpd
def series(n, jump):
    return np.random.default_rng(0).normal(size=n) + jump * (np.arange(n) * 10 // n % 2)
def seconds(run):
    start = time.perf_counter(); run(); return time.perf_counter() - start
def memory(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
"""
GROWTH = """
small, large = series(10**6, {jump}), series(10**7, {jump})
skcpd.{name}().fit(small)
open("/proc/self/clear_refs", "w").write("5")
before = memory("VmRSS")
skcpd.{name}().fit(large)
peak = 1 + (memory("VmHWM") - before) / large.nbytes
fit = skcpd.{name}().fit
times = [[seconds(lambda: fit(x)) for x in (small, large)] for _ in range({runs})]
print(np.divide(*np.median(times, axis=0)[::-1]), peak)
"""
FIRST_FIT = """
x = series(1000, 2)
x[5] = np.nan if "{name}" == "KalmanImputer" else x[5]
print(seconds(lambda: skcpd.{name}().fit_transform(x)))
"""
TWO_FIRST_FITS = """
x = series(1000, 2)
print(seconds(lambda: [skcpd.AutoSegmenter().fit(x), skcpd.PELT().fit(x)]))
"""
COMPILE = """
from skcpd._cli._main import main
print(seconds(lambda: main(["--compile", "--quiet"])))
"""
ORDERS = str(Path(__file__).parents[1] / "docs" / "data" / "orders.csv")
IMPUTER = """
x = skcpd.datasets.load_beijing({path!r})["PM2.5"]
skcpd.KalmanImputer(period=24{options}).fit_transform(x)
print(memory("VmHWM") / 1e6)
"""


def fresh(code: str, **environment: str) -> list[float]:
    """The numbers that ``code`` prints in a new process."""
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment
    )
    return [float(word) for word in output.split()]


def speed_up(backend: str) -> list[float]:
    """One worker's time over two workers', for compare and for detect_many."""
    datasets = {
        seed: make_mean_shifts(n_samples=10_000, random_state=seed)
        for seed in range(24)
    }
    series = {k: x for k, (x, _) in datasets.items()}
    detector = skcpd.BayesianLRT(
        inference="gibbs", max_changes=1, random_state=0, n_jobs=1
    )
    calls = [
        lambda: compare([detector], datasets),
        lambda: detect_many(detector, series),
    ]

    def timed(n_jobs: int) -> np.ndarray:
        with joblib.parallel_config(backend, n_jobs=n_jobs):
            detect_many(detector, {k: x[:1000] for k, x in series.items()})  # warm up
            marks = [time.perf_counter()] + [
                (call(), time.perf_counter())[1] for call in calls
            ]
        return np.diff(marks)

    def with_workers(count: int) -> np.ndarray:
        if backend != "dask":
            return timed(count)
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=count, threads_per_worker=1, **options) as cluster,
            Client(cluster),
        ):
            return timed(-1)

    return list(with_workers(1) / with_workers(2))


def growth(arguments: argparse.Namespace) -> None:
    rows = []
    for name in [
        n for n in skcpd.__all__ if hasattr(getattr(skcpd, n), "fit_transform")
    ]:
        row = {
            "estimator": name,
            "time, 1e7 over 1e6": "",
            "peak memory over input": "",
        }
        if name in LINEAR:
            pairs = [
                fresh(PRELUDE + GROWTH.format(name=name, jump=j, runs=arguments.runs))
                for j in (0, 2)
            ]
            cells = [
                f"{null:.1f} / {shifted:.1f}"
                for null, shifted in zip(*pairs, strict=True)
            ]
            row |= dict(zip(list(row)[1:], cells, strict=True))
        with tempfile.TemporaryDirectory() as cache:
            for key in ("first fit ever, s", "in a later process, s"):
                (seconds,) = fresh(
                    PRELUDE + FIRST_FIT.format(name=name), NUMBA_CACHE_DIR=cache
                )
                row[key] = f"{seconds:.1f}"
        rows.append(row)
    report("scaling", rows, arguments.write)


def wall_seconds(*words: str, **environment: str) -> float:
    """The time that Python takes with these arguments, from its start to its end."""
    start = time.perf_counter()
    subprocess.check_output([sys.executable, *words], env=os.environ | environment)
    return time.perf_counter() - start


def start_up() -> dict[str, float]:
    """The median of three times for each of the command's waits."""
    command = ["-m", "skcpd", ORDERS, "--quiet"]
    labels = [
        "`skcpd --help`, s",
        "importing pandas, scikit-learn and numba alone, s",
        "the README's command, with nothing compiled yet, s",
        "the README's command, in each later run, s",
    ]
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            times.append(
                [
                    wall_seconds("-m", "skcpd", "--help"),
                    wall_seconds("-c", "import pandas, sklearn.base, numba"),
                    wall_seconds(*command, NUMBA_CACHE_DIR=cache),
                    wall_seconds(*command, NUMBA_CACHE_DIR=cache),
                ]
            )
    return dict(zip(labels, np.median(times, axis=0), strict=True))


def overheads(arguments: argparse.Namespace) -> None:
    path = str(next((data_folder() / "beijing").glob("*Dongsi*")))
    costs = start_up()
    for label, code in (
        ("the first fits ever of `AutoSegmenter` and then `PELT`, s", TWO_FIRST_FITS),
        ("`skcpd --compile`, s", COMPILE),
    ):
        with tempfile.TemporaryDirectory() as cache:
            (costs[label],) = fresh(PRELUDE + code, NUMBA_CACHE_DIR=cache)
    for label, options in (
        ("automatic", ""),
        ("seasonal order (0,1,1)", ", seasonal_order=(0, 1, 1)"),
    ):
        code = (
            "import skcpd.datasets"
            + PRELUDE
            + IMPUTER.format(path=path, options=options)
        )
        costs[f"peak memory of a process imputing Dongsi, period 24, {label}, MB"] = (
            fresh(code)[0]
        )
    for backend in ("loky", "dask"):
        for call, gain in zip(
            ("compare", "detect_many"), speed_up(backend), strict=True
        ):
            costs[f"`{call}`, {backend} backend: speed of two workers over one"] = gain
    report(
        "overheads",
        [{"measure": k, "result": f"{v:.3g}"} for k, v in costs.items()],
        arguments.write,
    )


if __name__ == "__main__":
    tables = {"growth": growth, "overheads": overheads}
    chosen = parse_arguments(__doc__, 3, tables)
    for name in chosen.tables or tables:
        tables[name](chosen)
