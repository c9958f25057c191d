"""False alarms of the calibrated detectors by length and noise."""

import argparse
from functools import partial
from typing import Any

import numpy as np
from _common import Rows, changes, fewer, make_tables, simulate
from _noises import NOISES, Noise, drifting_walk

from skcpd import MOSUMTAVC, AutoSegmenter

# Each length with its share of the runs.
SHARES = {30: 0.2, 60: 0.2, 200: 0.2, 1000: 0.2, 10_000: 0.1}
SHOWN = [
    "M1",
    "M3",
    "ARMA(1,1) 0.8, -0.4",
    "GARCH(1,1) 0.15, 0.8",
    "AR(1) 0.8, gamma shocks",
    "two modes, 15% and 85%",
    "long memory, d = 0.3",
    *(name for name in NOISES if name.startswith("limit")),
]


def weak_walk(rng: np.random.Generator, n: int) -> np.ndarray:
    """A level that drifts by about one deviation of the noise in 100 rows."""
    return rng.standard_normal(n) + 0.1 * rng.standard_normal(n).cumsum()


def trial(detectors: list[Any], noise: Noise, n: int, seed: int) -> list[bool]:
    """Whether each detector reports a change, and whether the last gives one a p-value."""
    x = noise(np.random.default_rng(seed), n)
    alarms = [len(changes(detector, x)) > 0 for detector in detectors]
    return [*alarms, detectors[-1].changes_["p_value"].notna().any()]


def false_alarms(arguments: argparse.Namespace) -> Rows:
    # WBS2TAVC has MOSUMTAVC's refinement, and so nearly always its answer.
    detectors = [MOSUMTAVC(), AutoSegmenter()]
    rows: Rows = []
    noises = {name: NOISES[name] for name in SHOWN}
    noises["limit: random walk with a drift"] = drifting_walk()
    noises["limit: the same with t(5) shocks"] = drifting_walk(
        lambda rng, n: rng.standard_t(5, n)
    )
    noises["limit: weak random walk under white noise"] = weak_walk
    for name, noise in noises.items():
        rows.append({"noise": name})
        for n, share in SHARES.items():
            # AutoSegmenter takes longest where it describes the noise as a trend.
            seeds = fewer(arguments.seeds, 0.1 if name.startswith("limit") else share)
            rates = simulate(
                partial(trial, detectors, noise, n), seeds, arguments.jobs
            ).mean(axis=0)
            rows[-1][f"n = {n:,}"] = "{:.2f} / {:.2f} ({:.2f})".format(*rates)
    return rows


if __name__ == "__main__":
    make_tables(__doc__, false_alarms)
