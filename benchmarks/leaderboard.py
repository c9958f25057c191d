"""The published methods, skcpd's defaults and the peers on each labelled collection.

"defaults" also writes the table of times, so run it on an idle machine with --jobs 1. To
enter another method, add it to `at_defaults` or `with_grids`. Needs SKCPD_DATA, the bench
extra and `pip install --no-deps claspy`.
"""

import argparse
import warnings
from functools import partial
from typing import Any

import _peer_searches as peers
import numpy as np
import pandas as pd
from _common import parse_arguments, report
from _labelled import labelled, turing_univariate, waveforms

import skcpd
from skcpd.benchmark import FunctionDetector, compare, published_estimators, summarize
from skcpd.model_selection import CollectionSearchCV

COLLECTIONS = {
    "Turing": turing_univariate,
    "crime": partial(labelled, "crime"),
    "SKAB": partial(labelled, "skab"),
    "bees": partial(labelled, "bees"),
    "waveforms": waveforms,
}
OURS = ["AutoSegmenter", "MOSUMTAVC", "WBS2TAVC", "PELT", "SeededBinarySegmentation"]
OURS += ["WaveformSegmenter", "CAPA", "HomogeneityTest"]
# The sampler would spend half a minute on each of these series, for hundreds of changes.
MOST_SAMPLED_CHANGES = {"SKAB": 10, "waveforms": 10}

ALPHAS = [0.001, 0.01, 0.05, 0.2, 0.5]
PENALTIES = 2.0 ** np.arange(-4, 4.1, 0.5)
WAVEFORM_PENALTIES = 2.0 ** np.arange(0, 8.1, 0.5)
# The models of each peer that suit a collection, and take under a second for a series.
ONE_COLUMN = ["levels", "lines", "kernel", "medians", "window", "AR(1)"]
SEVERAL_COLUMNS = ["levels", "kernel", "window", "spreads"]
PEER_MODELS = {
    "Turing": ONE_COLUMN,
    "crime": ONE_COLUMN,
    "SKAB": SEVERAL_COLUMNS,
    "bees": SEVERAL_COLUMNS,
    "waveforms": ["AR(1)", "AR(4)", "spreads"],
}


def at_defaults(collection: str) -> dict[str, Any]:
    published = published_estimators()
    published["BayesianLRT"].set_params(
        max_changes=MOST_SAMPLED_CHANGES.get(collection)
    )
    entrants = {f"`{name}`": getattr(skcpd, name)() for name in OURS}
    entrants |= {f"`{name}`, as published": each for name, each in published.items()}
    entrants |= {
        "ruptures": FunctionDetector(peers.ruptures_default),
        "skchange": FunctionDetector(peers.skchange_default),
        "fastcpd": FunctionDetector(peers.fastcpd_default),
    }
    if collection == "waveforms":
        entrants["claspy"] = FunctionDetector(peers.claspy_default)
    return entrants


def with_grids(collection: str) -> dict[str, CollectionSearchCV]:
    costs = ["mean", "linear", "meanvar", "ar"]
    grids: dict[str, dict[str, Any]] = {
        "AutoSegmenter": {"sensitivity": [0.5, 0.7, 1.0, 1.4, 2.0]},
        "MOSUMTAVC": {"alpha": ALPHAS},
        "WBS2TAVC": {"threshold_scale": [0.7, 1.0, 1.3, 1.6, 2.0]},
        "SeededBinarySegmentation": {"cost": costs, "alpha": ALPHAS[::2]},
        "WaveformSegmenter": {"alpha": ALPHAS[::2]},
        "FisherSegmenter": {"n_changes": [1, 2, 3, 5, 10]},
    }
    entrants = {f"`{k}`": (getattr(skcpd, k)(), grid) for k, grid in grids.items()}
    for package, models in peers.MODELS.items():
        grid = {
            "model": [name for name in models if name in PEER_MODELS[collection]],
            "penalty": WAVEFORM_PENALTIES if collection == "waveforms" else PENALTIES,
        }
        entrants[package] = FunctionDetector(peers.search, package=package), grid
    return {name: CollectionSearchCV(*each) for name, each in entrants.items()}


def score_cells(results: pd.DataFrame) -> dict[str, str]:
    """Covering and F1; in bold unless the entrant surely trails the best."""
    table = summarize(results, baseline=True)
    cells = {}
    for name in [*results["estimator"].unique(), "no change"]:
        row = table.loc[name]
        mark = "**" if row["vs_best_upper"] >= 0 else ""
        covering = f"{row['covering']:.2f} ± {row['standard_error']:.2f}"
        cells[name] = f"{mark}{covering}{mark} ({row['f1']:.2f})"
        cells[name] += f", {row['n_failed']:.0f} failed" if row["n_failed"] else ""
    return cells


def write(name: str, columns: dict[str, Any], arguments: argparse.Namespace) -> None:
    names = dict.fromkeys(each for column in columns.values() for each in column)
    rows = [
        {"entrant": each} | {k: column.get(each, "") for k, column in columns.items()}
        for each in sorted(names, key=lambda each: each == "no change")
    ]
    report(f"leaderboard_{name}", rows, arguments.write)


def defaults(arguments: argparse.Namespace) -> None:
    scores, times = {}, {}
    for name, load in COLLECTIONS.items():
        results = compare(at_defaults(name), load(), n_jobs=arguments.jobs)
        scores[name] = score_cells(results)
        # The median, as the first fit of each entrant loads or compiles its code.
        medians = 1000 * results.groupby("estimator", sort=False)["fit_time"].median()
        times[name] = {k: f"{ms:,.{int(ms < 10)}f}" for k, ms in medians.items()}
    write("defaults", scores, arguments)
    write("times", times, arguments)


def tuned(arguments: argparse.Namespace) -> None:
    scores = {}
    for name, load in COLLECTIONS.items():
        results = compare(with_grids(name), load(), n_jobs=arguments.jobs)
        scores[name] = score_cells(results)
    write("tuned", scores, arguments)


if __name__ == "__main__":
    # Most entrants meet series that they were not made for, and say so.
    warnings.simplefilter("ignore", UserWarning)
    tables = {"defaults": defaults, "tuned": tuned}
    chosen = parse_arguments(__doc__, 1, tables)
    for table in chosen.tables or tables:
        tables[table](chosen)
