"""Time whole fits of skcpd and its peers in one run, checking every answer.

Each contest is warmed up, then its entrants take turns, so that a busy spell of the
machine slows them alike. Needs the bench extra, SKCPD_DATA, and the program
x13as_ascii of conda-forge's package x13as.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any

import _plain_numpy
import fastcpd
import numpy as np
import pandas as pd
import planted
import ruptures
import ruptures_rs
from _common import data_folder, parse_arguments, report
from _step_peers import X13Setting, x13_steps
from scipy.signal import lfilter
from skchange.detectors import FPOP, MovingWindow, SeededBinarySegmentation
from statsmodels.tsa.statespace.sarimax import SARIMAX

import skcpd
from skcpd.benchmark import detect_many
from skcpd.datasets import load_beijing

Entrants = dict[str, Callable[[], Any]]
Yardsticks = dict[str, str]
"""For each of skcpd's entrants, the peer whose time its own is divided by."""
arguments = parse_arguments(__doc__, runs=9)


def contest(
    work: str,
    entrants: Entrants,
    yardsticks: Yardsticks,
    judge: Callable[[Any], str],
    runs: int,
) -> list[dict[str, object]]:
    answers = {name: judge(run()) for name, run in entrants.items()}
    times: dict[str, list[float]] = {name: [] for name in entrants}
    for _ in range(runs):
        for name, run in entrants.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    rows = []
    for name, seconds in times.items():
        row = {
            "work": work,
            "method": name,
            "ms": f"{1e3 * np.median(seconds):,.{1 + (min(seconds) < 0.01):d}f}",
            "answer": answers[name],
        }
        if peer := yardsticks.get(name):
            ratio = np.median(seconds) / np.median(times[peer])
            row |= {"ratio": f"{ratio:#.2g}", "to": peer}
        rows.append(row)
    return rows


def shifted(n: int, n_shifts: int = 9) -> tuple[np.ndarray, Callable[[Any], str]]:
    """Unit noise with evenly spaced shifts of 2, and a judge of the points found."""
    segments = np.arange(n) * (n_shifts + 1) // n
    truth = np.flatnonzero(np.diff(segments)) + 1

    def judge(points: Any) -> str:
        hits = sum(np.abs(np.asarray(points) - k).min(initial=n) <= 20 for k in truth)
        return f"{hits} of {len(truth)} found, {len(points) - hits} more"

    return np.random.default_rng(arguments.seed).normal(size=n) + 2 * (
        segments % 2
    ), judge


def ours(x: np.ndarray, *names: str, **options: Any) -> Entrants:
    return {
        name: lambda name=name: getattr(skcpd, name)(**options).fit(x).change_points_
        for name in names
    }


def long_series() -> list[dict[str, object]]:
    x, judge = shifted(10**6)
    penalty = 3 * np.log(len(x))
    names = ["MOSUMTAVC", "WBS2TAVC", "AutoSegmenter", "SeededBinarySegmentation"]
    names += ["ARTSegmenter", "FisherSegmenter", "BayesianLRT", "FuzzyChangePeriod"]
    yardsticks = dict.fromkeys(names, "ruptures-rs Binseg")
    peers = {
        "fastcpd": lambda: fastcpd.detect_mean(x).cp_set,
        "skchange FPOP": lambda: FPOP().fit_predict(x[:, None]),
        "skchange MovingWindow": lambda: MovingWindow().fit_predict(x[:, None]),
        "ruptures-rs Binseg": lambda: (
            ruptures_rs.Binseg().fit(x).predict(pen=penalty)[:-1]
        ),
    }
    return contest(
        "n = 1e6", ours(x, *yardsticks) | peers, yardsticks, judge, arguments.runs
    )


def correlated_series() -> list[dict[str, object]]:
    """Each peer is given the right penalty for this noise, and no slope or season."""
    n, phi = 10**6, 0.5
    x, judge = shifted(n)
    signal = 2.0 * (np.arange(n) * 10 // n % 2)
    noise = lfilter([np.sqrt(1 - phi**2)], [1, -phi], x - signal)
    x, t = signal + noise, np.arange(n)
    long_run = (1 + phi) / (1 - phi)
    penalty = 3 * np.log(n) * long_run
    entrants = ours(x, "MOSUMTAVC", "WBS2TAVC", "AutoSegmenter")
    moving = x + 5 * t / n + np.sin(2 * np.pi * t / 24)
    entrants["AutoSegmenter, with a slope and a season added"] = ours(
        moving, "AutoSegmenter"
    )["AutoSegmenter"]
    yardsticks = dict.fromkeys(entrants, "ruptures-rs Binseg")
    entrants["fastcpd"] = lambda: (
        fastcpd.detect_mean(x, variance_estimation=np.array([[long_run]])).cp_set
    )
    entrants["skchange FPOP"] = lambda: FPOP(penalty=penalty).fit_predict(x[:, None])
    entrants["ruptures-rs Binseg"] = lambda: (
        ruptures_rs.Binseg().fit(x).predict(pen=penalty)[:-1]
    )
    return contest("n = 1e6, AR(1) 0.5", entrants, yardsticks, judge, arguments.runs)


def short_series() -> list[dict[str, object]]:
    x, judge = shifted(1000)
    penalty = 3 * np.log(len(x))
    yardsticks = dict.fromkeys(["MOSUMTAVC", "WBS2TAVC", "AutoSegmenter"], "fastcpd")
    peers = {
        "skchange MovingWindow": lambda: MovingWindow().fit_predict(x[:, None]),
        "skchange Seeded": lambda: SeededBinarySegmentation().fit_predict(x[:, None]),
        "fastcpd": lambda: fastcpd.detect_mean(x).cp_set,
        "ruptures KernelCPD": lambda: (
            ruptures.KernelCPD().fit(x).predict(pen=penalty)[:-1]
        ),
    }
    return contest(
        "n = 1,000",
        ours(x, *yardsticks) | peers,
        yardsticks,
        judge,
        20 * arguments.runs,
    )


def auto_steps(x: pd.Series) -> list[int]:
    changes = skcpd.AutoSegmenter().fit(x).changes_
    return changes.query("kind == 'level'")["position"].tolist()


def monthly_series() -> list[dict[str, object]]:
    seeds = range(arguments.seed, arguments.seed + 40)
    cases = [planted.with_step("monthly", planted.REPORTING, seed) for seed in seeds]
    automatic = X13Setting("automatic ARIMA", None)
    entrants = {
        "AutoSegmenter": lambda: [auto_steps(x) for x, _ in cases],
        "X-13": lambda: [x13_steps(x, 12, automatic) for x, _ in cases],
    }

    def judge(answers: list[list[int]]) -> str:
        hits = sum(
            any(abs(step - row) <= 1 for step in steps)
            for steps, (_, row) in zip(answers, cases, strict=True)
        )
        return f"{hits} of {len(cases)} found, {sum(map(len, answers)) - hits} more"

    return contest(
        "40 real monthly series", entrants, {"AutoSegmenter": "X-13"}, judge, 1
    )


def published_methods() -> list[dict[str, object]]:
    x, judge = shifted(100_000)
    return contest("n = 100,000", ours(x, "WCMgSa", "DeCAFS", "DepSMUCE"), {}, judge, 3)


def many_series() -> list[dict[str, object]]:
    rng, days = (
        np.random.default_rng(arguments.seed),
        pd.date_range("2020", periods=200),
    )
    shift = 2.0 * (np.arange(200) >= 100)
    series = {
        i: pd.Series(rng.normal(size=200) + i % 2 * shift, days) for i in range(2000)
    }
    entrants = {
        "detect_many, AutoSegmenter": lambda: detect_many(skcpd.AutoSegmenter(), series)
    }

    def judge(table: pd.DataFrame) -> str:
        hits = (
            (table["series"] % 2 == 1) & ((table["position"] - 100).abs() <= 20)
        ).sum()
        return f"{hits:,} of 1,000 found, {len(table) - hits} more"

    return contest("2,000 dated series of 200 rows", entrants, {}, judge, 1)


def resampling() -> list[dict[str, object]]:
    x, judge = shifted(10_000)
    entrants = ours(x, "CUSUMBootstrap", random_state=0)
    entrants["numpy"] = lambda: _plain_numpy.cusum_bootstrap(x)
    rows = contest("n = 10,000", entrants, {"CUSUMBootstrap": "numpy"}, judge, 5)
    y, judge = shifted(3650, n_shifts=1)
    entrants = ours(y, "BayesianLRT", inference="gibbs", max_changes=1, random_state=0)
    entrants["numpy"] = lambda: _plain_numpy.gibbs(y)
    return rows + contest(
        "Gibbs, n = 3,650", entrants, {"BayesianLRT": "numpy"}, judge, 5
    )


def imputation() -> list[dict[str, object]]:
    (path,) = (data_folder() / "beijing").glob("*Dongsi*.csv")
    truth = load_beijing(path)["PM2.5"]
    hidden = truth.notna() & (
        np.random.default_rng(arguments.seed).random(len(truth)) < 0.2
    )
    x = truth.mask(hidden)

    def statsmodels() -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):
            result = SARIMAX(x.to_numpy(), order=(2, 1, 2)).fit(disp=False)
        return result.smoother_results.smoothed_forecasts[0]

    entrants = {
        "KalmanImputer(order=(2, 1, 2))": lambda: skcpd.KalmanImputer(
            (2, 1, 2)
        ).fit_transform(x),
        "KalmanImputer()": lambda: skcpd.KalmanImputer().fit_transform(x),
        "statsmodels": statsmodels,
    }
    yardsticks = dict.fromkeys(list(entrants)[:2], "statsmodels")

    def judge(filled: Any) -> str:
        return f"RMSE {np.sqrt(((truth - np.asarray(filled))[hidden] ** 2).mean()):.2f}"

    return contest("Dongsi PM2.5", entrants, yardsticks, judge, 1)


PARTS = [
    long_series,
    correlated_series,
    short_series,
    monthly_series,
    published_methods,
    many_series,
    resampling,
    imputation,
]
report(
    "speed",
    [row for part in PARTS for row in part()],
    arguments.write,
)
