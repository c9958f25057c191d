"""False alarms of the calibrated detectors by length, noise and alpha."""

import argparse
from functools import partial
from typing import Any

import numpy as np
from _common import MAIN_DETECTORS, MODELS, Rows, changes, fewer, make_tables, simulate
from _noises import NOISES, Noise

from skcpd import MOSUMTAVC, AutoSegmenter


def trial(detectors: list[Any], noise: Noise, n: int, seed: int) -> list[bool]:
    x = noise(np.random.default_rng(seed), n)
    return [len(changes(detector, x)) > 0 for detector in detectors]


def false_alarms(arguments: argparse.Namespace) -> Rows:
    detectors, rows = [cls() for cls in MAIN_DETECTORS], []
    for name, noise in NOISES.items():
        rows.append({"noise": name})
        for n in (60, 200, 1000, 10_000):
            # M1 to M6 at 1,000 rows are in mean_shifts.py.
            if n == 1000 and name in MODELS:
                rows[-1]["n = 1,000"] = "above"
                continue
            share = 0.1 if n == 10_000 else 0.2 if name.startswith("limit") else 1
            rates = simulate(
                partial(trial, detectors, noise, n),
                fewer(arguments.seeds, share),
                arguments.jobs,
            ).mean(axis=0)
            rows[-1][f"n = {n:,}"] = " / ".join(f"{rate:.2f}" for rate in rates)
    return rows


def alpha(arguments: argparse.Namespace) -> Rows:
    levels = np.array([0.01, 0.05, 0.2])
    detectors = {
        "MOSUMTAVC": [MOSUMTAVC(alpha=level) for level in levels],
        # AutoSegmenter tests at the level 0.05 ** (1 / sensitivity).
        "AutoSegmenter": [
            AutoSegmenter(sensitivity=s) for s in np.log(0.05) / np.log(levels)
        ],
    }
    rows = []
    for name, settings in detectors.items():
        for model in ("M1", "M4"):
            rates = simulate(
                partial(trial, settings, NOISES[model], 1000),
                arguments.seeds,
                arguments.jobs,
            ).mean(axis=0)
            cells = {f"alpha = {a}": r for a, r in zip(levels, rates, strict=True)}
            rows.append({"detector": name, "noise": model, **cells})
    return rows


if __name__ == "__main__":
    make_tables(__doc__, false_alarms, alpha)
