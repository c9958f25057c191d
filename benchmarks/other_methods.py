"""Simulations of the trees, BayesianLRT, CUSUMBootstrap and FuzzyChangePeriod."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _common import Rows, parse_arguments, report, simulate
from numpy.random import default_rng
from scipy import special
from scipy.signal import lfilter

import skcpd
from skcpd.datasets import make_interval_series, make_trend_turn
from skcpd.preprocessing import CenterRadius

# Changes found, within 4 rows of 80 and of 150, in Cappelli et al. (2015).
PRINTED = {"I": (2.03, 0.93, 0.95), "II": (2.04, 0.90, 0.87), "III": (2.03, 0.94, 0.96)}
NOISES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "poisson": lambda rng, n: rng.poisson(5, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "bernoulli": lambda rng, n: rng.random(n) < 0.4,
    "AR(1) 0.5": lambda rng, n: lfilter([1], [1, -0.5], rng.normal(size=n + 50))[50:],
}


def near(points: np.ndarray, row: int, rows: int) -> bool:
    return bool((np.abs(points - row) <= rows).any())


def intervals(scenario: str, seed: int) -> list[float]:
    X = CenterRadius().fit_transform(
        make_interval_series(scenario, random_state=seed)[0]
    )
    both, centres = (
        skcpd.ARTSegmenter(15).fit(part).change_points_ for part in (X, X[:, 0])
    )
    return [len(both), near(both, 80, 4), near(both, 150, 4), len(centres)]


def alarm(detector: Any, noise: str, n: int, seed: int) -> bool:
    if "random_state" in detector.get_params():
        detector.set_params(random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        return detector.fit_predict(NOISES[noise](default_rng(seed), n)).any()


def transition(scale: float, seed: int) -> bool:
    x = 3 * special.expit((np.arange(500) - 250) / scale) + default_rng(seed).normal(
        size=500
    )
    points = skcpd.SmoothTransitionTree().fit(x).change_points_
    return len(points) == 1 and near(points, 250, 10)


def poisson_counts(seed: int) -> np.ndarray:
    return default_rng(seed).poisson(np.repeat([5, 2.5], 50))


def poisson_toy(seed: int) -> bool:
    return near(
        skcpd.BayesianLRT("poisson").fit(poisson_counts(seed)).change_points_, 50, 3
    )


def variance_change(seed: int) -> bool:
    x = default_rng(seed).normal(size=400) * np.repeat([1, 2], 200)
    return near(skcpd.BayesianLRT().fit(x).change_points_, 200, 30)


def total_variation(seed: int) -> float:
    fits = [
        skcpd.BayesianLRT(
            "poisson", alpha=0.5, inference=how, max_changes=1, random_state=seed
        )
        for how in ("exact", "gibbs")
    ]
    p, q = (
        f.fit(poisson_counts(seed)).posteriors_[0].set_index("position")["probability"]
        for f in fits
    )
    return p.sub(q, fill_value=0).abs().sum() / 2


def fuzzy(model: int, seed: int) -> bool:
    periods = (
        skcpd.FuzzyChangePeriod()
        .fit(make_trend_turn(model, random_state=seed)[0])
        .periods_
    )
    return len(periods) == 1 and periods["start"][0] <= 199 < periods["stop"][0]


arguments = parse_arguments(__doc__, runs=200)


def mean(trial: Callable[..., Any], *settings: Any) -> Any:
    return simulate(partial(trial, *settings), arguments.seeds, arguments.jobs).mean(
        axis=0
    )


results: dict[str, Any] = {}
for scenario, printed in PRINTED.items():
    *here, centres = mean(intervals, scenario)
    label = f"ARTSegmenter, scenario {scenario}"
    cells = [f"{a:.2f} ({b:.2f})" for a, b in zip(here, printed, strict=True)]
    results[f"{label}: changes found / within 4 rows of 80 / of 150"] = " / ".join(
        cells
    )
    results[f"{label}: changes found on the centres alone"] = centres

tests = [
    (f"BayesianLRT, {name}", skcpd.BayesianLRT(name), name) for name in list(NOISES)[:4]
]
tests += [
    ("CUSUMBootstrap, normal", skcpd.CUSUMBootstrap(), "normal"),
    ("CUSUMBootstrap, AR(1) 0.5", skcpd.CUSUMBootstrap(), "AR(1) 0.5"),
    (
        'CUSUMBootstrap, AR(1) 0.5, `block_size="auto"`',
        skcpd.CUSUMBootstrap(block_size="auto"),
        "AR(1) 0.5",
    ),
    ("SmoothTransitionTree, normal", skcpd.SmoothTransitionTree(), "normal"),
]
for name, detector, noise in tests:
    results[f"{name}, n = 100: false alarms"] = mean(alarm, detector, noise, 100)

distances = simulate(total_variation, arguments.seeds[:20], arguments.jobs)
results |= {
    "SmoothTransitionTree: 3 deviations over 22 rows, n = 500; one, within 10 rows": mean(
        transition, 5
    ),
    "the same, 88 rows wide": mean(transition, 20),
    "BayesianLRT: Poisson 5 to 2.5, n = 100; within 3 rows": mean(poisson_toy),
    "BayesianLRT: deviation 1 to 2, n = 400; within 30 rows": mean(variance_change),
    "Gibbs against exact, Poisson, 20 runs: largest total variation": distances.max(),
    "FuzzyChangePeriod, model 1: one period, holding the turn": mean(fuzzy, 1),
    "FuzzyChangePeriod, model 2: one period, holding the turn": mean(fuzzy, 2),
}
rows: Rows = [
    {"case": case, "result": result if isinstance(result, str) else f"{result:.2f}"}
    for case, result in results.items()
]
report("other_methods", rows, arguments.write)
