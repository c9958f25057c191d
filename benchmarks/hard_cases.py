"""The calibrated detectors with new rows, gaps and drifting noise, and their intervals."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _common import Rows, changes, fewer, make_tables, simulate

from skcpd import MOSUMTAVC, AutoSegmenter, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import to_change_points

DETECTORS = (MOSUMTAVC, AutoSegmenter)
OLD_ROWS = 100


def arriving(new_rows: list[int], seed: int) -> list[list[bool]]:
    """For each detector and number of rows since a shift, whether its row is reported."""
    t = np.arange(OLD_ROWS + max(new_rows))
    x = np.random.default_rng(seed).normal(size=len(t)) + 10 * (t >= OLD_ROWS)
    return [
        [OLD_ROWS in changes(cls(), x[: OLD_ROWS + k]) for k in new_rows]
        for cls in DETECTORS
    ]


def still_a_spike(seed: int) -> np.ndarray:
    return ~np.any(arriving([1, 2], seed), axis=1)


def dated_and_kept(seed: int) -> np.ndarray:
    return np.all(arriving([3, 4, 5, 7, 12, 30], seed), axis=1)


def imputed(model: str, shifts: bool, seed: int) -> list[bool]:
    x, _ = make_mean_shifts(model, shifts=shifts, random_state=seed)
    x[np.random.default_rng([seed, 1]).choice(1000, 300, replace=False)] = np.nan
    filled = KalmanImputer().fit_transform(x)
    counts = [len(cls().fit(filled).change_points_) for cls in DETECTORS]
    return [count == 4 if shifts else count > 0 for count in counts]


def tripling(model: str, refine: bool, seed: int) -> list[bool]:
    x = make_mean_shifts(model, shifts=False, random_state=seed)[0] * np.linspace(
        1, 3, 1000
    )
    return [MOSUMTAVC(local=True, refine=refine).fit_predict(x).any()]


def covered(detector: Any, x: np.ndarray, truth: np.ndarray) -> float:
    """The share of true changes inside an interval; a missed change is not covered."""
    table = detector.fit(x).confidence_intervals(x, n_resamples=200)
    lower, upper = table[["lower", "upper"]].to_numpy().T[:, :, None]
    return ((lower <= truth) & (truth <= upper)).any(axis=0).mean()


def coverage(model: str, seed: int) -> list[float]:
    x, labels = make_mean_shifts(model, random_state=seed)
    return [covered(cls(), x, to_change_points(labels)) for cls in DETECTORS]


def coverage_in_gap(seed: int) -> list[float]:
    """A shift of 3 deviations lies anywhere in a gap of 60 of the 400 rows."""
    rng = np.random.default_rng(seed)
    truth = rng.integers(171, 230, size=1)
    x = rng.normal(size=400) + 3 * (np.arange(400) >= truth)
    x[170:230] = np.nan
    filled = KalmanImputer().fit_transform(x)
    return [
        covered(cls(), x if cls is AutoSegmenter else filled, truth)
        for cls in DETECTORS
    ]


# Each case with its share of the runs.
CASES: dict[str, tuple[Callable[[int], Any], float]] = {
    "the last 1 or 2 rows are extreme: no change there": (still_a_spike, 0.1),
    "a shift 3 to 30 rows from the end: always dated exactly": (dated_and_kept, 0.1),
    "30% hidden and imputed, M1: false alarms": (partial(imputed, "M1", False), 0.2),
    "30% hidden and imputed, M4: exactly four": (partial(imputed, "M4", True), 0.2),
    "noise tripling, `local=True`, M1: false alarms": (
        partial(tripling, "M1", True),
        0.2,
    ),
    "the same with `refine=False`": (partial(tripling, "M1", False), 0.2),
    "90% intervals, M4: true changes covered": (partial(coverage, "M4"), 0.1),
    "90% intervals, a change inside a long gap: covered": (coverage_in_gap, 0.1),
}


def hard_cases(arguments: argparse.Namespace) -> Rows:
    rows = []
    for name, (case, share) in CASES.items():
        seeds = fewer(arguments.seeds, share)
        means = simulate(case, seeds, arguments.jobs).mean(axis=0)
        cells = {c.__name__: f"{m:.2f}" for c, m in zip(DETECTORS, means, strict=False)}
        rows.append({"case": name, "runs": len(seeds), **cells})
    return rows


if __name__ == "__main__":
    make_tables(__doc__, hard_cases)
