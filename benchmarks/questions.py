"""Rows of unequal precision, and the classic tests."""

import argparse
from functools import partial

import numpy as np
from _common import Rows, parse_arguments, report, simulate
from _noises import unit_ar

from skcpd import PELT, AutoSegmenter, HomogeneityTest
from skcpd.costs import BinomialCost, MeanCost


def homogeneity_trial(method: str, n: int, phi: float, seed: int) -> list[float]:
    x = unit_ar(phi, np.random.default_rng(seed), n)
    test = HomogeneityTest(method).fit(x)
    jump = 8 * np.sqrt((1 + phi) / (1 - phi) / n)
    moved = HomogeneityTest(method).fit(x + jump * (np.arange(n) >= n // 2))
    return [
        test.independent_p_value_ <= 0.05,
        test.p_value_ <= 0.05,
        moved.p_value_ <= 0.05,
    ]


def homogeneity(arguments: argparse.Namespace) -> Rows:
    rows: Rows = []
    for n in (30, 100):
        for phi in (0.0, 0.5, 0.8):
            rows.append({"rows": n, "AR(1)": f"{phi:g}"})
            for method in ("pettitt", "snht", "buishand"):
                trial = partial(homogeneity_trial, method, n, phi)
                rates = simulate(trial, arguments.seeds, arguments.jobs).mean(axis=0)
                rows[-1][method] = " / ".join(f"{rate:.2f}" for rate in rates)
    return rows


WEIGHTED = {
    "`BinomialCost`": (PELT(BinomialCost(1)), True),
    "`MeanCost`": (PELT(MeanCost(weight=1)), False),
    "`AutoSegmenter`": (AutoSegmenter(weight=1), False),
}


def weights_trial(spread: float, phi: float, are_sorted: bool, seed: int) -> list[bool]:
    """For each detector: an alarm without a move, and the move found alone within 10 rows."""
    rng = np.random.default_rng(seed)
    trials = np.rint(np.exp(rng.uniform(np.log(2), np.log(2000), 150))).astype(int)
    trials = np.sort(trials) if are_sorted else trials
    chances = 0.3 + spread * unit_ar(phi, rng, 150)
    counts = [
        rng.binomial(trials, chances + move * (np.arange(150) >= 80))
        for move in (0, 0.04)
    ]
    results = []
    for detector, takes_counts in [*WEIGHTED.values(), (AutoSegmenter(), None)]:
        tables = [
            np.column_stack([x if takes_counts else x / trials, trials]) for x in counts
        ]
        none, some = (
            detector.fit(X[:, 0] if takes_counts is None else X).change_points_
            for X in tables
        )
        results += [len(none) > 0, len(some) == 1 and abs(some[0] - 80) <= 10]
    return results


def weights(arguments: argparse.Namespace) -> Rows:
    cases = {
        "binomial": (0.0, 0.0, False),
        "binomial, with trials that grow": (0.0, 0.0, True),
        "the proportion varies by 0.02": (0.02, 0.0, False),
        "it varies by 0.02, as AR(1) 0.6": (0.02, 0.6, False),
    }
    rows: Rows = []
    for label, case in cases.items():
        rates = simulate(partial(weights_trial, *case), arguments.seeds, arguments.jobs)
        pairs = rates.mean(axis=0).reshape(-1, 2)
        cells = [f"{alarms:.2f} / {found:.2f}" for alarms, found in pairs]
        rows.append(
            {"rows": label} | dict(zip([*WEIGHTED, "no weights"], cells, strict=True))
        )
    return rows


TABLES = {"weights": weights, "homogeneity": homogeneity}

if __name__ == "__main__":
    chosen = parse_arguments(__doc__, 200, TABLES)
    for name in chosen.tables or TABLES:
        report(name, TABLES[name](chosen), chosen.write)
