"""The calibrated detectors with many shifts, gaps, drifting noise, intervals and tuning."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _common import parse_arguments, report, simulate

from skcpd import MOSUMTAVC, WBS2TAVC, ARTSegmenter, AutoSegmenter, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_scorer, neg_bic_scorer, to_change_points

DETECTORS = (MOSUMTAVC, WBS2TAVC, AutoSegmenter)


def many_shifts(seed: int) -> list[bool]:
    n = 100_000
    x = np.random.default_rng(seed).normal(size=n) + 2 * (np.arange(n) * 101 // n % 2)
    return [98 <= len(cls().fit(x).change_points_) <= 102 for cls in DETECTORS]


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
    return [
        cls(local=True, refine=refine).fit_predict(x).any() for cls in DETECTORS[:2]
    ]


def coverage(model: str, seed: int) -> list[float]:
    """The share of true changes inside an interval; a missed change is not covered."""
    x, labels = make_mean_shifts(model, random_state=seed)
    truth, shares = to_change_points(labels)[:, None], []
    for cls in DETECTORS:
        table = cls().fit(x).confidence_intervals(x, n_resamples=200)
        inside = (table["lower"].to_numpy() <= truth) & (
            truth <= table["upper"].to_numpy()
        )
        shares.append(inside.any(axis=1).mean())
    return shares


def tuning(model: str, candidates: list[Any], seed: int) -> list[float]:
    """The covering of the candidate that labels choose, and of the one BIC chooses."""
    x, labels = make_mean_shifts(model, random_state=seed)
    coverings = [
        covering_scorer(candidate.fit(x), x, labels) for candidate in candidates
    ]
    return [
        max(coverings),
        coverings[np.argmax([neg_bic_scorer(c, x) for c in candidates])],
    ]


CASES: dict[str, Callable[[int], Any]] = {
    "100 shifts in 100,000 rows: 98 to 102 found": many_shifts,
    "30% hidden and imputed, M1: false alarms": partial(imputed, "M1", False),
    "30% hidden and imputed, M4: false alarms": partial(imputed, "M4", False),
    "30% hidden and imputed, M1: exactly four": partial(imputed, "M1", True),
    "30% hidden and imputed, M4: exactly four": partial(imputed, "M4", True),
    "noise tripling, `local=True`, M1: false alarms": partial(tripling, "M1", True),
    "noise tripling, `local=True`, M4: false alarms": partial(tripling, "M4", True),
    "the same on M1 with `refine=False`": partial(tripling, "M1", False),
    "90% intervals, M1: true changes covered": partial(coverage, "M1"),
    "90% intervals, M4: true changes covered": partial(coverage, "M4"),
}
GRIDS = {
    "WBS2TAVC, `threshold_scale` 0.5 to 2": [
        WBS2TAVC(threshold_scale=s) for s in np.linspace(0.5, 2, 7)
    ],
    "ARTSegmenter, `n_changes` 0 to 12": [ARTSegmenter(n_changes=k) for k in range(13)],
}

arguments = parse_arguments(__doc__, runs=1000)
rows = []
for name, case in CASES.items():
    means = simulate(case, arguments.seeds, arguments.jobs).mean(axis=0)
    rows.append(
        {
            "case": name,
            **{c.__name__: m for c, m in zip(DETECTORS, means, strict=False)},
        }
    )
report("hard_cases", rows, arguments.write)

rows = []
for name, grid in GRIDS.items():
    for model in ("M1", "M4"):
        best, chosen = simulate(
            partial(tuning, model, grid), arguments.seeds, arguments.jobs
        ).mean(axis=0)
        rows.append(
            {"grid": name, "model": model, "with labels": best, "by BIC": chosen}
        )
report("tuning", rows, arguments.write)
