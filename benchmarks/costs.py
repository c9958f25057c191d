"""False alarms and power of PELT and SeededBinarySegmentation at their defaults.

The table for the bee dances needs the bench extra and SKCPD_DATA.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from _common import data_folder, parse_arguments, report, simulate
from _cost_cases import KINDS, cost_of, make_series, normal_noise

from skcpd import PELT, SeededBinarySegmentation
from skcpd.datasets import load_tcpd
from skcpd.metrics import covering_score, to_change_points, to_labels

Case = Callable[[int], tuple[np.ndarray, np.ndarray]]
SEARCHES = {"PELT": PELT, "seeded": SeededBinarySegmentation}
arguments = parse_arguments(__doc__, runs=200)
# PELT is quadratic without a change, and a covering varies less than an alarm.
FEWER = arguments.seeds[: max(arguments.runs // 5, 1)]


def trial(detector: PELT, case: Case, seed: int) -> tuple[bool, float]:
    """Whether any change is found, and the covering."""
    X, labels = case(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X drifts|X has a spike")
        found = detector.fit_predict(X)
    return found.any(), covering_score(labels, found)


def measure(detector: PELT, case: Case, seeds: range) -> np.ndarray:
    return simulate(partial(trial, detector, case), seeds, arguments.jobs)


def each_cost() -> list[dict[str, object]]:
    rows = []
    for kind in KINDS:
        for name, search in SEARCHES.items():
            detector, row = search(cost_of(kind)), {"cost": kind, "search": name}
            for n in (300, 3000):
                seeds = FEWER if search is PELT and n > 300 else arguments.seeds
                for noise, phi in (("independent", 0.0), ("AR", 0.5)):
                    case = partial(make_series, kind, n, 0, phi=phi)
                    alarms = measure(detector, case, seeds)[:, 0]
                    row[f"alarms, {noise}, {n}"] = alarms.mean()
            for n in (300, 600, 3000):
                case = partial(make_series, kind, n, 2)
                row[f"covering, {n}"] = measure(detector, case, FEWER)[:, 1].mean()
            rows.append(row)
    return rows


def shifted_columns(shift: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    labels = np.arange(500) >= rng.integers(100, 401)
    return rng.normal(size=(500, len(shift))) + np.outer(labels, shift), labels * 1


def many_columns() -> list[dict[str, object]]:
    shifts = {
        "none": np.zeros(100),
        "1.5 in one column": 1.5 * np.eye(100)[0],
        "0.3 in every column": np.full(100, 0.3),
    }
    rows = []
    for label, shift in shifts.items():
        row: dict[str, object] = {"shift": label}
        for name, search in SEARCHES.items():
            found = measure(search(), partial(shifted_columns, shift), FEWER)
            # A covering of 0.96 allows the one change to be ten rows off.
            row[name] = (found[:, 1] > 0.96 if shift.any() else found[:, 0]).mean()
        rows.append(row)
    return rows


def alternating(
    n: int, length: int, size: float, phi: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    labels = np.arange(n) // length
    return size * (labels % 2) + normal_noise(
        np.random.default_rng(seed), phi, n
    ), labels


def heavy_tails(seed: int) -> tuple[np.ndarray, np.ndarray]:
    return np.random.default_rng(seed).standard_t(5, 2000), np.zeros(2000, int)


def hard_cases() -> list[dict[str, object]]:
    cases = {
        "shifts of 3 every 20 of 1,000 rows": (1000, 20, 3.0, 0.0),
        "shifts of 3 every 40 of 1,000 rows, AR(1) 0.5": (1000, 40, 3.0, 0.5),
        "shifts of 10 every 10 of 1,000 rows": (1000, 10, 10.0, 0.0),
        "shifts of 2.5 every 10 of 140 rows": (140, 10, 2.5, 0.0),
        "one shift of 0.3 in 1,000 rows": (1000, 500, 0.3, 0.0),
        "one shift of 1.2 in 1,000 rows, AR(1) 0.9": (1000, 500, 1.2, 0.9),
        "no change in 300 rows, AR(1) 0.9": (300, 300, 0.0, 0.9),
        "no change in 100 rows, AR(1) 0.7": (100, 100, 0.0, 0.7),
        "no change in 50 rows, AR(1) 0.7": (50, 50, 0.0, 0.7),
    }
    makers: dict[str, Case] = {k: partial(alternating, *v) for k, v in cases.items()}
    makers["no change in 2,000 rows of Student's t, 5 degrees of freedom"] = heavy_tails
    rows = []
    for label, case in makers.items():
        found, covering = measure(PELT(), case, arguments.seeds).mean(axis=0)
        labels = case(0)[1]
        rows.append(
            {
                "series": label,
                "any change reported": found,
                "covering": covering,
                "covering of no change": covering_score(labels, 0 * labels),
            }
        )
    return rows


def bees() -> list[dict[str, object]]:
    import ruptures

    rows = []
    for name, (X, y) in load_tcpd(data_folder() / "bees").items():
        count = len(to_change_points(y.iloc[:, 0]))
        peer = ruptures.KernelCPD("rbf").fit(X.to_numpy()).predict(n_bkps=count)[:-1]
        found = {
            search: cls("kernel", n_changes=count).fit_predict(X)
            for search, cls in SEARCHES.items()
        }
        found["ruptures KernelCPD"] = to_labels(peer, len(X))
        found["no change"] = to_labels([], len(X))
        rows.append(
            {"series": name} | {k: covering_score(y, v) for k, v in found.items()}
        )
    return rows


for table in (each_cost, many_columns, hard_cases, bees):
    report(f"costs_{table.__name__}", table(), arguments.write)
