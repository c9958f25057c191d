"""Shifts of the mean in the noises M1 to M6 of Haile et al. (2024).

"mean_shifts" has skcpd's detectors at their defaults and the peers; it needs the bench extra.
"published" is the paper's Table 2, beside the printed values.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import _peers
import numpy as np
import pandas as pd
from _common import MAIN_DETECTORS, MODELS, Rows, changes, fewer, make_tables, simulate
from _noises import NOISES
from _peers import Peer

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
# Each entrant with its share of the runs. None stands for a calibration to each noise.
ENTRANTS: dict[str, tuple[Any, float]] = {
    **{f"`{cls.__name__}`": (cls(), 0.5) for cls in MAIN_DETECTORS},
    "`PELT`": (skcpd.PELT(), 0.2),
    "`WCMgSa`": (WCMgSa(), 0.2),
    "`DeCAFS`": (DeCAFS(), 0.2),
    "`DepSMUCE`": (DepSMUCE(), 0.2),
    "`ARTSegmenter`": (skcpd.ARTSegmenter(), 0.2),
    "`FisherSegmenter`": (skcpd.FisherSegmenter(), 0.2),
    "`BayesianLRT`": (skcpd.BayesianLRT(), 0.1),
    "`CUSUMBootstrap`": (skcpd.CUSUMBootstrap(random_state=0), 0.1),
    "ruptures, noise variance, BIC": (Peer(_peers.ruptures_independent), 0.2),
    "ruptures, long-run variance, BIC": (Peer(_peers.ruptures_long_run), 0.5),
    "skchange, calibrated on the true noise": (None, 0.5),
    "fastcpd, mean model, MBIC": (
        Peer(partial(_peers.fastcpd_mean, criterion="MBIC")),
        0.2,
    ),
    "fastcpd, AR(1) model, MBIC": (
        Peer(partial(_peers.fastcpd_ar, criterion="MBIC")),
        0.2,
    ),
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


def mean_shifts(arguments: argparse.Namespace) -> Rows:
    """Each cell has false alarms / exactly four changes found."""
    rows: Rows = []
    for name, (entrant, share) in ENTRANTS.items():
        seeds = fewer(arguments.seeds, share)
        rows.append({"entrant": name, "runs": len(seeds)})
        for model in MODELS:
            detector = entrant or Peer(_peers.skchange_calibrated(NOISES[model], 1000))
            rates = measure(detector, model, seeds, arguments.jobs)
            rows[-1][model] = (
                f"{rates['false alarms']:.2f} / {rates['exactly four']:.2f}"
            )
    return rows


def published(arguments: argparse.Namespace) -> Rows:
    seeds, rows = fewer(arguments.seeds, 0.3), []
    for (model, method), printed in PRINTED.iterrows():
        here = measure(PUBLISHED[method], model, seeds, arguments.jobs)
        cells = {key: f"{here[key]:.2f} ({printed[key]:.2f})" for key in here.index}
        rows.append({"model": model, "method": method, **cells})
    return rows


if __name__ == "__main__":
    make_tables(__doc__, mean_shifts, published)
