"""False alarms and power of PELT with each cost, at its defaults."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from _common import Rows, fewer, parse_arguments, report, simulate
from _cost_cases import KINDS, cost_of, make_series

from skcpd import PELT
from skcpd.metrics import covering_score

Case = Callable[[int], tuple[np.ndarray, np.ndarray]]
arguments = parse_arguments(__doc__, runs=100)


def trial(detector: PELT, case: Case, seed: int) -> tuple[bool, float]:
    """Whether any change is found, and the covering."""
    X, labels = case(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X drifts|X has a spike")
        found = detector.fit_predict(X)
    return found.any(), covering_score(labels, found)


def measure(detector: PELT, case: Case, seeds: range) -> np.ndarray:
    return simulate(partial(trial, detector, case), seeds, arguments.jobs)


def each_cost() -> Rows:
    rows: Rows = []
    for kind in KINDS:
        detector = PELT(cost_of(kind))
        rows.append({"cost": kind})
        for noise, phi in (("independent", 0.0), ("AR(1) 0.5", 0.5)):
            case = partial(make_series, kind, 300, 0, phi=phi)
            alarms = measure(detector, case, arguments.seeds)[:, 0]
            rows[-1][f"false alarms, {noise}"] = f"{alarms.mean():.2f}"
        # A covering varies less than an alarm.
        case, seeds = partial(make_series, kind, 300, 2), fewer(arguments.seeds, 0.4)
        rows[-1]["covering"] = f"{measure(detector, case, seeds)[:, 1].mean():.2f}"
    return rows


report("costs_each_cost", each_cost(), arguments.write)
