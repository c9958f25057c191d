"""Shifts of the mean in the noises M1 to M6 of Haile et al. (2024).

Give the name of a table to make that one alone; by default both are made. "defaults" is
skcpd's own detectors. "published" is the paper's Table 2, beside the printed values.
"""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import MODELS, parse_arguments, report, simulate

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter, DeCAFS, DepSMUCE, WCMgSa
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_score, relative_mse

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
DEFAULTS = [MOSUMTAVC, WBS2TAVC, AutoSegmenter]
MAIN_MEASURES = ["false alarms", "exactly four", "covering", "relative MSE"]


def trial(detector: Any, model: str, seed: int) -> list[float]:
    """The columns of the printed table, for one series without shifts and one with."""
    noise, _ = make_mean_shifts(model, shifts=False, random_state=seed)
    x, labels = make_mean_shifts(model, random_state=seed)
    alarm, found = detector.fit_predict(noise).any(), detector.fit_predict(x)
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


def measure(detector: Any, model: str, arguments: argparse.Namespace) -> pd.Series:
    runs = simulate(partial(trial, detector, model), arguments.seeds, arguments.jobs)
    return pd.Series(runs.mean(axis=0), PRINTED.columns)


def defaults(arguments: argparse.Namespace) -> list[dict[str, object]]:
    return [
        {
            "model": model,
            "detector": cls.__name__,
            **measure(cls(), model, arguments)[MAIN_MEASURES],
        }
        for model in MODELS
        for cls in DEFAULTS
    ]


def published(arguments: argparse.Namespace) -> list[dict[str, object]]:
    rows = []
    for (model, method), printed in PRINTED.iterrows():
        here = measure(PUBLISHED[method], model, arguments)
        cells = {key: f"{here[key]:.2f} ({printed[key]:.2f})" for key in here.index}
        rows.append({"model": model, "method": method, **cells})
    return rows


if __name__ == "__main__":
    tables = {"defaults": defaults, "published": published}
    named = [name for name in tables if name in sys.argv]
    sys.argv = [word for word in sys.argv if word not in tables]
    options = parse_arguments(__doc__, runs=1000)
    for name in named or tables:
        report(name, tables[name](options), options.write)
