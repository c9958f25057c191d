"""skcpd's detectors and the peers on each labelled collection.

To enter another method, add it to `at_defaults` or `with_grids`. Needs SKCPD_DATA, the
bench extra and `pip install --no-deps claspy`.
"""

import argparse
import warnings
from functools import partial
from typing import Any

import _peer_searches as peers
import numpy as np
import pandas as pd
from _common import Rows, make_tables
from _labelled import labelled, turing_univariate, waveforms

import skcpd
from skcpd.benchmark import FunctionDetector, compare, summarize
from skcpd.model_selection import CollectionSearchCV

COLLECTIONS = {
    "Turing": turing_univariate,
    "crime": partial(labelled, "crime"),
    "SKAB": partial(labelled, "skab"),
    "bees": partial(labelled, "bees"),
    "waveforms": waveforms,
}
OURS = ["AutoSegmenter", "MOSUMTAVC", "PELT", "WaveformSegmenter", "WCMgSa"]
OURS += ["ARTSegmenter", "CUSUMBootstrap"]
OPTIONS = {"CUSUMBootstrap": {"random_state": 0}}

PENALTIES = 2.0 ** np.arange(-4, 4.1, 0.5)
# The models of each peer that suit a collection, and take under a second for a series.
ONE_COLUMN = ["levels", "lines", "kernel", "medians", "window", "AR(1)"]
SEVERAL_COLUMNS = ["levels", "kernel", "window", "spreads"]
PEER_MODELS = {
    "Turing": ONE_COLUMN,
    "crime": ONE_COLUMN,
    "SKAB": SEVERAL_COLUMNS,
    "bees": SEVERAL_COLUMNS,
}


def at_defaults(collection: str) -> dict[str, Any]:
    entrants = {f"`{k}`": getattr(skcpd, k)(**OPTIONS.get(k, {})) for k in OURS}
    if collection == "waveforms":
        entrants["claspy"] = FunctionDetector(peers.claspy_default)
    return entrants


def with_grids(collection: str) -> dict[str, CollectionSearchCV]:
    if collection not in PEER_MODELS:
        return {}
    grids: dict[str, dict[str, Any]] = {
        "MOSUMTAVC": {"alpha": [0.001, 0.01, 0.05, 0.2, 0.5]},
        "SeededBinarySegmentation": {
            "cost": ["mean", "linear", "meanvar", "ar"],
            "alpha": [0.001, 0.05, 0.5],
        },
    }
    entrants = {f"`{k}`": (getattr(skcpd, k)(), grid) for k, grid in grids.items()}
    for package, models in peers.MODELS.items():
        grid = {
            "model": [name for name in models if name in PEER_MODELS[collection]],
            "penalty": PENALTIES,
        }
        entrants[package] = FunctionDetector(peers.search, package=package), grid
    return {f"{k}, tuned": CollectionSearchCV(*each) for k, each in entrants.items()}


def score_cells(results: pd.DataFrame) -> dict[str, str]:
    """Covering and F1, with the highest covering in bold."""
    table = summarize(results, baseline=True)
    cells = {}
    for name in [*results["estimator"].unique(), "no change"]:
        row = table.loc[name]
        mark = "**" if row["covering"] == table["covering"].max() else ""
        covering = f"{row['covering']:.2f} ± {row['standard_error']:.2f}"
        cells[name] = f"{mark}{covering}{mark} ({row['f1']:.2f})"
        cells[name] += f", {row['n_failed']:.0f} failed" if row["n_failed"] else ""
    return cells


def leaderboard(arguments: argparse.Namespace) -> Rows:
    columns = {}
    for name, load in COLLECTIONS.items():
        entrants = at_defaults(name) | with_grids(name)
        columns[name] = score_cells(compare(entrants, load(), n_jobs=arguments.jobs))
    names = dict.fromkeys(each for column in columns.values() for each in column)
    return [
        {"entrant": each} | {k: column.get(each, "") for k, column in columns.items()}
        for each in sorted(names, key=lambda each: each == "no change")
    ]


if __name__ == "__main__":
    # Most entrants meet series that they were not made for, and say so.
    warnings.simplefilter("ignore", UserWarning)
    make_tables(__doc__, leaderboard)
