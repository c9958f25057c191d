"""Searches over collections: their honesty, tuning without labels, and their speed.

"search_speed" takes about three minutes, and needs two idle cores. "search_unlabelled" needs
SKCPD_DATA.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from _common import Rows, fewer, make_tables, simulate, with_error
from _labelled import labelled, turing_univariate
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.pipeline import make_pipeline

from skcpd import PELT, WBS2TAVC, ARTSegmenter, AutoSegmenter, KalmanImputer
from skcpd.benchmark import compare, summarize
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import neg_bic_scorer, to_labels
from skcpd.model_selection import CollectionSearchCV, WholeSeriesSplit

NULL_GRID = {"n_changes": range(1, 7), "min_size": [2, 5, 10]}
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
# 100 candidates each. The first is among the quickest fits, so overheads show most.
TIMED_GRIDS = {
    "ARTSegmenter": (
        ARTSegmenter(),
        {"n_changes": range(10), "min_size": range(5, 55, 5)},
    ),
    "WBS2TAVC": (
        WBS2TAVC(refine=False),
        {"threshold_scale": np.linspace(0.5, 2.5, 100).tolist()},
    ),
}
TIMED_SERIES = 200
REPEATS = 2


def unrelated(rng: np.random.Generator, n_series: int) -> list[tuple[Any, Any]]:
    """Noise of 100 rows, with two changes labelled at random."""
    return [
        (rng.normal(size=100), to_labels(rng.choice(99, 2, replace=False) + 1, 100))
        for _ in range(n_series)
    ]


def optimism(seed: int) -> list[float]:
    """The two scores of a search on 10 series, and its winner's on 50 new ones."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        search = CollectionSearchCV(ARTSegmenter(), NULL_GRID).fit(unrelated(rng, 10))
        fresh = compare([search.best_estimator_], unrelated(rng, 50))
    return [search.best_score_, search.held_out_score_, fresh["covering"].mean()]


def search_optimism(arguments: argparse.Namespace) -> Rows:
    seeds = fewer(arguments.seeds, 0.5)
    *reported, fresh = simulate(optimism, seeds, arguments.jobs).T
    excesses = [pd.Series(scores - fresh) for scores in reported]
    return [
        {
            "score": f"`{name}`",
            "searches": len(seeds),
            "mean": scores.mean(),
            "excess over new series": f"{excess.mean():+.3f} ± {excess.sem():.3f}",
        }
        for name, scores, excess in zip(
            ["best_score_", "held_out_score_"], reported, excesses, strict=True
        )
    ]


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


def seconds(work: Callable[[], Any]) -> np.ndarray:
    """The time on the clock, and the CPU time of this process."""
    start = np.array([time.perf_counter(), time.process_time()])
    work()
    return np.array([time.perf_counter(), time.process_time()]) - start


def timed(detector: Any, grid: Any, series: list[tuple[Any, Any]]) -> dict[str, object]:
    candidates = [clone(detector).set_params(**each) for each in ParameterGrid(grid)]

    def bare(part: Any) -> None:
        for x, _ in part:
            for candidate in candidates:
                candidate.fit(x)

    works = [
        bare,
        CollectionSearchCV(detector, grid, n_jobs=1, progress=False).fit,
        CollectionSearchCV(detector, grid, n_jobs=2, progress=False).fit,
    ]
    for work in works:
        work(series[:10])  # loads the kernels, and starts the workers
    runs = [[seconds(lambda w=w: w(series)) for w in works] for _ in range(REPEATS)]
    loop, one, two = np.min(runs, axis=0)
    return {
        "bare fits, s": f"{loop[0]:.1f}",
        "one worker, s": f"{one[0]:.1f}",
        "two workers, s": f"{two[0]:.1f}",
        "search over bare fits": f"{one[0] / loop[0]:.2f}",
        "the same in CPU time": f"{one[1] / loop[1]:.2f}",
        "speed-up": f"{one[0] / two[0]:.2f}",
    }


def search_speed(arguments: argparse.Namespace) -> Rows:
    seeds = range(arguments.seed, arguments.seed + TIMED_SERIES)
    series = [make_mean_shifts("M1", random_state=seed) for seed in seeds]
    return [{"detector": k, **timed(*each, series)} for k, each in TIMED_GRIDS.items()]


if __name__ == "__main__":
    # Poor candidates, and series that a detector was not made for, draw warnings.
    warnings.simplefilter("ignore", UserWarning)
    make_tables(__doc__, search_optimism, search_unlabelled, search_speed)
