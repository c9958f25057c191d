"""CAPA's false alarms and power."""

import argparse
from functools import partial
from itertools import product

import numpy as np
from _common import Rows, parse_arguments, report, simulate
from _noises import unit_ar

from skcpd import CAPA
from skcpd._algorithms._inference import _stretch_law, _stretch_sums, _stretches

# For each AR(1) coefficient, the size of the stretch in one column and in ten.
SIZES = {0.0: (1, 2), 0.5: (2, 2), 0.9: (4, 4)}


def trial(phi: float, n_columns: int, seed: int) -> list[bool]:
    """An alarm in noise; a stretch that holds half the true one; and is as half of both."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([unit_ar(phi, rng, 1000) for _ in range(n_columns)])
    alarms = len(CAPA().fit(X).anomalies_) > 0
    start = rng.integers(100, 870)
    X[start : start + 30, :2] += SIZES[phi][n_columns > 1]
    found = CAPA().fit(X).anomalies_
    shared = np.minimum(found["stop"], start + 30) - np.maximum(found["start"], start)
    is_close = 2 * shared >= found["length"] + 30 - shared
    names = ("x0", "x1")[:n_columns]
    return [
        alarms,
        (shared >= 15).any(),
        is_close.any(),
        names in list(found["columns"][is_close]),
    ]


def accuracy(arguments: argparse.Namespace) -> Rows:
    names = [
        "false alarms",
        "half of it found",
        "closely found",
        "and its columns named",
    ]
    rows: Rows = []
    for n_columns, phi in product((1, 10), SIZES):
        seeds = arguments.seeds[:: 1 if n_columns == 1 else 3]
        rates = simulate(partial(trial, phi, n_columns), seeds, arguments.jobs).mean(
            axis=0
        )
        case = {
            "columns": n_columns,
            "AR(1)": f"{phi:g}",
            "size": SIZES[phi][n_columns > 1],
        }
        rows.append(case | {k: f"{r:.2f}" for k, r in zip(names, rates, strict=True)})
    return rows


def constants(arguments: argparse.Namespace) -> Rows:
    """Of the settings whose false alarms stay near 0.05, take the most powerful."""
    rows: Rows = []
    for freedom, chance, smooth in product((1.0, 3.0), (2.0, 8.0), (1.0, 3.0, 6.0)):
        _stretch_law._SMOOTH_ROWS = smooth
        _stretch_law._log_rates.cache_clear()
        _stretch_sums._ROWS_PER_DOF = freedom
        _stretches._RETRY_MARGIN = chance
        rows.append(
            {
                "_ROWS_FOR_FREEDOM": freedom,
                "_RETRY_MARGIN": chance,
                "_SMOOTH_ROWS": smooth,
            }
        )
        for phi in SIZES:
            rates = simulate(partial(trial, phi, 1), arguments.seeds, 1).mean(axis=0)
            rows[-1][f"AR(1) {phi:g}"] = f"{rates[0]:.3f} / {rates[2]:.3f}"
    return rows


TABLES = {"accuracy": accuracy}

if __name__ == "__main__":
    every = TABLES | {"constants": constants}
    chosen = parse_arguments(__doc__, 300, every)
    for name in chosen.tables or TABLES:
        report(f"capa_{name}", every[name](chosen), chosen.write and name in TABLES)
