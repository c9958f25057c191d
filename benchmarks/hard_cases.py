"""The calibrated detectors with new rows, many shifts, gaps, drifting noise and tuning."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _common import MAIN_DETECTORS, Rows, changes, fewer, make_tables, simulate

from skcpd import WBS2TAVC, ARTSegmenter, AutoSegmenter, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_scorer, neg_bic_scorer, to_change_points

OLD_ROWS = 100


def arriving(new_rows: list[int], first: bool, seed: int) -> list[list[bool]]:
    """For each detector and number of rows since a shift, whether its row is reported.

    With ``first`` the series is reversed, so that the shift is near the start.
    """
    t = np.arange(OLD_ROWS + max(new_rows))
    whole = np.random.default_rng(seed).normal(size=len(t)) + 10 * (t >= OLD_ROWS)
    series = [whole[: OLD_ROWS + k] for k in new_rows]
    cases = [(x[::-1], len(x) - OLD_ROWS) if first else (x, OLD_ROWS) for x in series]
    return [[row in changes(cls(), x) for x, row in cases] for cls in MAIN_DETECTORS]


def still_a_spike(first: bool, seed: int) -> np.ndarray:
    return ~np.any(arriving([1, 2], first, seed), axis=1)


def dated_and_kept(first: bool, seed: int) -> np.ndarray:
    return np.all(arriving([3, 4, 5, 7, 12, 30], first, seed), axis=1)


def many_shifts(seed: int) -> list[bool]:
    n = 100_000
    x = np.random.default_rng(seed).normal(size=n) + 2 * (np.arange(n) * 101 // n % 2)
    return [98 <= len(cls().fit(x).change_points_) <= 102 for cls in MAIN_DETECTORS]


def imputed(model: str, shifts: bool, seed: int) -> list[bool]:
    x, _ = make_mean_shifts(model, shifts=shifts, random_state=seed)
    x[np.random.default_rng([seed, 1]).choice(1000, 300, replace=False)] = np.nan
    filled = KalmanImputer().fit_transform(x)
    counts = [len(cls().fit(filled).change_points_) for cls in MAIN_DETECTORS]
    return [count == 4 if shifts else count > 0 for count in counts]


def tripling(model: str, refine: bool, seed: int) -> list[bool]:
    x = make_mean_shifts(model, shifts=False, random_state=seed)[0] * np.linspace(
        1, 3, 1000
    )
    return [
        cls(local=True, refine=refine).fit_predict(x).any()
        for cls in MAIN_DETECTORS[:2]
    ]


def covered(detector: Any, x: np.ndarray, truth: np.ndarray) -> float:
    """The share of true changes inside an interval; a missed change is not covered."""
    table = detector.fit(x).confidence_intervals(x, n_resamples=200)
    lower, upper = table[["lower", "upper"]].to_numpy().T[:, :, None]
    return ((lower <= truth) & (truth <= upper)).any(axis=0).mean()


def coverage(model: str, seed: int) -> list[float]:
    x, labels = make_mean_shifts(model, random_state=seed)
    return [covered(cls(), x, to_change_points(labels)) for cls in MAIN_DETECTORS]


def coverage_in_gap(seed: int) -> list[float]:
    """A shift of 3 deviations lies anywhere in a gap of 60 of the 400 rows."""
    rng = np.random.default_rng(seed)
    truth = rng.integers(171, 230, size=1)
    x = rng.normal(size=400) + 3 * (np.arange(400) >= truth)
    x[170:230] = np.nan
    filled = KalmanImputer().fit_transform(x)
    return [
        covered(cls(), x if cls is AutoSegmenter else filled, truth)
        for cls in MAIN_DETECTORS
    ]


def chosen_coverings(model: str, candidates: list[Any], seed: int) -> list[float]:
    """The covering of the candidate that labels choose, and of the one BIC chooses."""
    x, labels = make_mean_shifts(model, random_state=seed)
    coverings = [
        covering_scorer(candidate.fit(x), x, labels) for candidate in candidates
    ]
    return [
        max(coverings),
        coverings[np.argmax([neg_bic_scorer(c, x) for c in candidates])],
    ]


# Each case with its share of the runs.
CASES: dict[str, tuple[Callable[[int], Any], float]] = {
    "the last 1 or 2 rows are extreme: no change there": (
        partial(still_a_spike, False),
        1,
    ),
    "the first 1 or 2 rows are extreme: no change there": (
        partial(still_a_spike, True),
        1,
    ),
    "a shift 3 to 30 rows from the end: always dated exactly": (
        partial(dated_and_kept, False),
        1,
    ),
    "a shift 3 to 30 rows from the start: always dated exactly": (
        partial(dated_and_kept, True),
        1,
    ),
    "100 shifts in 100,000 rows: 98 to 102 found": (many_shifts, 0.05),
    "30% hidden and imputed, M1: false alarms": (partial(imputed, "M1", False), 0.5),
    "30% hidden and imputed, M4: false alarms": (partial(imputed, "M4", False), 0.5),
    "30% hidden and imputed, M1: exactly four": (partial(imputed, "M1", True), 0.5),
    "30% hidden and imputed, M4: exactly four": (partial(imputed, "M4", True), 0.5),
    "noise tripling, `local=True`, M1: false alarms": (
        partial(tripling, "M1", True),
        0.5,
    ),
    "noise tripling, `local=True`, M4: false alarms": (
        partial(tripling, "M4", True),
        0.5,
    ),
    "the same on M1 with `refine=False`": (partial(tripling, "M1", False), 0.5),
    "90% intervals, M1: true changes covered": (partial(coverage, "M1"), 0.2),
    "90% intervals, M4: true changes covered": (partial(coverage, "M4"), 0.2),
    "90% intervals, a change inside a long gap: covered": (coverage_in_gap, 1),
}
GRIDS = {
    "WBS2TAVC, `threshold_scale` 0.5 to 2": [
        WBS2TAVC(threshold_scale=s) for s in np.linspace(0.5, 2, 7)
    ],
    "ARTSegmenter, `n_changes` 0 to 12": [ARTSegmenter(n_changes=k) for k in range(13)],
}


def hard_cases(arguments: argparse.Namespace) -> Rows:
    rows = []
    for name, (case, share) in CASES.items():
        seeds = fewer(arguments.seeds, share)
        means = simulate(case, seeds, arguments.jobs).mean(axis=0)
        cells = {c.__name__: m for c, m in zip(MAIN_DETECTORS, means, strict=False)}
        rows.append({"case": name, "runs": len(seeds), **cells})
    return rows


def tuning(arguments: argparse.Namespace) -> Rows:
    seeds, rows = fewer(arguments.seeds, 0.1), []
    for name, grid in GRIDS.items():
        for model in ("M1", "M4"):
            best, chosen = simulate(
                partial(chosen_coverings, model, grid), seeds, arguments.jobs
            ).mean(axis=0)
            rows.append(
                {
                    "grid": name,
                    "model": model,
                    "runs": len(seeds),
                    "with labels": best,
                    "by BIC": chosen,
                }
            )
    return rows


if __name__ == "__main__":
    make_tables(__doc__, hard_cases, tuning)
