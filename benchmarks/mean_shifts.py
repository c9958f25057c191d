"""Shifts of the mean in the noises M1 to M6 of Haile et al. (2024).

"defaults" has the detectors that allow for autocorrelation, and "independent" the others.
"published" is the paper's Table 2, beside the printed values.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import MAIN_DETECTORS, MODELS, Rows, changes, fewer, make_tables, simulate

import skcpd
from skcpd import MOSUMTAVC, WBS2TAVC, DeCAFS, DepSMUCE, WCMgSa
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_score, relative_mse, to_labels

# The figures of Table 2 of Haile et al. (2024), as printed.
PRINTED = pd.read_csv(Path(__file__).with_name("haile_table_2.csv"), index_col=[0, 1])
PUBLISHED = {
    "MOSUM (trimmed mean)": MOSUMTAVC(refine=False),
    "MOSUM (median)": MOSUMTAVC(refine=False, scale_estimator="median"),
    "WBS2 (trimmed mean)": WBS2TAVC(refine=False),
    "WBS2 (median)": WBS2TAVC(refine=False, scale_estimator="median"),
    "DeCAFS": DeCAFS(),
    "DepSMUCE (0.05)": DepSMUCE(0.05),
    "DepSMUCE (0.1)": DepSMUCE(0.1),
    "WCM.gSa": WCMgSa(),
}
# Each detector with its share of the runs.
DEFAULTS = {
    **{cls.__name__: (cls(), 1.0) for cls in MAIN_DETECTORS},
    "PELT": (skcpd.PELT(), 0.5),
    "SeededBinarySegmentation": (skcpd.SeededBinarySegmentation(), 0.5),
    "WCMgSa": (WCMgSa(), 1.0),
    "DeCAFS": (DeCAFS(), 1.0),
    "DepSMUCE": (DepSMUCE(), 1.0),
}
INDEPENDENT = {
    "ARTSegmenter": (skcpd.ARTSegmenter(), 0.2),
    "FisherSegmenter": (skcpd.FisherSegmenter(), 0.2),
    "BayesianLRT": (skcpd.BayesianLRT(), 0.1),
    "CUSUMBootstrap": (skcpd.CUSUMBootstrap(random_state=0), 0.1),
    'CUSUMBootstrap, `block_size="auto"`': (
        skcpd.CUSUMBootstrap(block_size="auto", random_state=0),
        0.1,
    ),
    "SmoothTransitionTree, `max_changes=8`": (
        skcpd.SmoothTransitionTree(max_changes=8),
        0.05,
    ),
    "FuzzyChangePeriod": (skcpd.FuzzyChangePeriod(), 0.2),
}


def trial(detector: Any, model: str, seed: int) -> list[float]:
    """The columns of the printed table, for one series without shifts and one with."""
    noise, _ = make_mean_shifts(model, shifts=False, random_state=seed)
    x, labels = make_mean_shifts(model, random_state=seed)
    alarm = len(changes(detector, noise)) > 0
    found = to_labels(changes(detector, x), len(x))
    # The paper scores the means between the changes, whatever the method's own signal.
    fitted, oracle = (
        pd.Series(x).groupby(g).transform("mean") for g in (found, labels)
    )
    return [
        alarm,
        *(np.clip(found[-1] - 4, -2, 2) == np.arange(-2, 3)),
        covering_score(labels, found),
        relative_mse(x - noise, fitted, oracle),
    ]


def measure(detector: Any, model: str, seeds: range, jobs: int) -> pd.Series:
    runs = simulate(partial(trial, detector, model), seeds, jobs)
    return pd.Series(runs.mean(axis=0), PRINTED.columns)


def summary(
    name: str, seeds: range, measures: dict[str, pd.Series]
) -> dict[str, object]:
    """One row, with false alarms / exactly four changes found for each noise."""
    cells = {
        model: f"{rates['false alarms']:.2f} / {rates['exactly four']:.2f}"
        for model, rates in measures.items()
    }
    covering = min(rates["covering"] for rates in measures.values())
    return {
        "detector": name,
        "runs": len(seeds),
        **cells,
        "lowest covering": f"{covering:.2f}",
    }


def summaries(
    detectors: dict[str, tuple[Any, float]], arguments: argparse.Namespace
) -> Rows:
    rows = []
    for name, (detector, share) in detectors.items():
        seeds = fewer(arguments.seeds, share)
        measures = {m: measure(detector, m, seeds, arguments.jobs) for m in MODELS}
        rows.append(summary(name, seeds, measures))
    return rows


def defaults(arguments: argparse.Namespace) -> Rows:
    return summaries(DEFAULTS, arguments)


def independent(arguments: argparse.Namespace) -> Rows:
    return summaries(INDEPENDENT, arguments)


def published(arguments: argparse.Namespace) -> Rows:
    rows = []
    for (model, method), printed in PRINTED.iterrows():
        here = measure(PUBLISHED[method], model, arguments.seeds, arguments.jobs)
        cells = {key: f"{here[key]:.2f} ({printed[key]:.2f})" for key in here.index}
        rows.append({"model": model, "method": method, **cells})
    return rows


if __name__ == "__main__":
    make_tables(__doc__, defaults, independent, published)
