"""Tuning by the BIC, without labels, on real series. Needs SKCPD_DATA."""

import argparse
import warnings

import numpy as np
from _common import Rows, make_tables, with_error
from _labelled import labelled, turing_univariate
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skcpd import PELT, ARTSegmenter, AutoSegmenter, KalmanImputer
from skcpd.benchmark import compare, summarize
from skcpd.metrics import neg_bic_scorer
from skcpd.model_selection import WholeSeriesSplit

BIC_GRIDS = {
    "`PELT`, `alpha` 0.001 to 0.5": (PELT(), {"alpha": [0.001, 0.01, 0.05, 0.2, 0.5]}),
    "`PELT`, `n_changes` 0 to 8": (PELT(), {"n_changes": range(9)}),
    "`PELT`, `penalty` 1 to 512": (PELT(), {"penalty": 2.0 ** np.arange(10)}),
    "`ARTSegmenter`, `n_changes` 0 to 8": (ARTSegmenter(), {"n_changes": range(9)}),
    "`AutoSegmenter`, `sensitivity` 0.5 to 2": (
        AutoSegmenter(),
        {"sensitivity": [0.5, 1.0, 2.0]},
    ),
}


def search_unlabelled(arguments: argparse.Namespace) -> Rows:
    rows = []
    for collection, series in (
        ("Turing", turing_univariate()),
        ("crime", labelled("crime")),
    ):
        for name, (detector, grid) in BIC_GRIDS.items():
            options = {"scoring": neg_bic_scorer, "cv": WholeSeriesSplit()}
            entrants = {
                "by BIC": GridSearchCV(detector, grid, **options),
                "at the defaults": detector,
            }
            pipes = {k: make_pipeline(KalmanImputer(), e) for k, e in entrants.items()}
            results = compare(pipes, series, n_jobs=arguments.jobs)
            means = summarize(results, baseline=True)["covering"]
            scores = results.groupby("estimator")["covering"]
            tuned, default = (scores.get_group(k).to_numpy() for k in entrants)
            rows.append(
                {"series": collection, "grid": name}
                | {k: f"{means[k]:.2f}" for k in [*entrants, "no change"]}
                | {"gain over the defaults": with_error(tuned - default, signed=True)}
            )
    return rows


if __name__ == "__main__":
    # Poor candidates, and series that a detector was not made for, draw warnings.
    warnings.simplefilter("ignore", UserWarning)
    make_tables(__doc__, search_unlabelled)
