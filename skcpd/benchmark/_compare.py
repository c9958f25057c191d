"""Every estimator on every series."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcpd._composition import last_step
from skcpd.benchmark._cache import FitCache, estimator_key, series_key
from skcpd.benchmark._running import run_tasks, seeded_clone
from skcpd.benchmark._summary import BASELINE_PREFIX
from skcpd.metrics import covering_score, f1_score, to_change_points, to_labels

Metrics = Mapping[str, Callable[[Any, Any], float]]


def compare(
    estimators: Mapping[str, Any] | Sequence[Any],
    datasets: Mapping[Any, Any] | Sequence[Any],
    *,
    metrics: Metrics | None = None,
    n_jobs: int | None = None,
    cache_dir: str | PathLike[str] | None = None,
    progress: bool | None = None,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Fit every estimator to every series, and tabulate scores, counts and times.

    A fit that fails is recorded with its error, and the rest go on.

    Parameters
    ----------
    estimators : dict of str to estimator, or list of estimators
        Detectors, Pipelines, or any estimator with ``fit_predict``. Those in a list
        are named by their last step. `FunctionDetector` wraps another package's method.
    datasets : dict or list
        Each entry is a tuple ``(X, y)`` of a series and its true labels, or a series
        alone, which gets no scores.
    metrics : dict of str to callable, default=None
        Functions of ``(y_true, y_pred)``; by default "covering" and "f1".
    n_jobs : int, default=None
        The number of joblib workers.
    cache_dir : str or path, default=None
        Keep each finished fit here, so that an interrupted run resumes. Changed data
        or parameters are fitted anew, and so is a changed function of a
        `FunctionDetector`; a change to your own class's code is not seen.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The seed for estimators that have none.

    Returns
    -------
    DataFrame
        One row for each fit: ``estimator``, ``dataset``, each metric, ``n_changes``,
        ``fit_time`` in seconds, ``change_points`` and ``error``. Then, for each metric,
        ``no_change_<metric>`` is the score of reporting no change in that series.

    See Also
    --------
    summarize : Means, mean ranks, and whether a lead is real.
    skcpd.plotting.ComparisonDisplay : A plot of the scores or of the ranks.

    Examples
    --------
    >>> from skcpd import ARTSegmenter, WBS2TAVC
    >>> from skcpd.benchmark import compare
    >>> from skcpd.datasets import make_mean_shifts
    >>> series = {"M1": make_mean_shifts("M1", random_state=1)}
    >>> compare([ARTSegmenter(), WBS2TAVC()], series)[["estimator", "n_changes"]]
          estimator  n_changes
    0  ARTSegmenter          4
    1      WBS2TAVC          4
    """
    named = {
        name: seeded_clone(e, random_state)
        for name, e in _name_estimators(estimators).items()
    }
    pairs = _name_datasets(datasets)
    metrics = (
        {"covering": covering_score, "f1": f1_score} if metrics is None else metrics
    )
    grid = list(product(named, pairs))
    cache = None if cache_dir is None else FitCache(cache_dir)
    keys: list[str | None] = [None] * len(grid)
    if cache:
        halves = product(
            [estimator_key(*entry) for entry in named.items()],
            [series_key(X) for X, _ in pairs.values()],
        )
        keys = [first and second and f"{first}-{second}" for first, second in halves]
    outcomes: dict[int, tuple[Any, str | None]] = {}
    for i, key in enumerate(keys):
        if cache and key and (fit := cache.load(key)):
            outcomes[i] = fit, None
    tasks = {
        i: (named[e], pairs[d][0]) for i, (e, d) in enumerate(grid) if i not in outcomes
    }
    for i, fit, error in run_tasks(_fit, tasks, n_jobs, progress):
        outcomes[i] = fit, error
        if cache and (key := keys[i]) and fit:
            cache.store(key, fit)
    baselines = {d: _no_change_scores(y, metrics) for d, (_, y) in pairs.items()}
    rows = []
    for i, (e, d) in enumerate(grid):
        fit, error = outcomes[i]
        scores = _score(fit, error, pairs[d][1], metrics)
        rows.append({"estimator": e, "dataset": d, **scores, **baselines[d]})
    columns = [
        "estimator",
        "dataset",
        *metrics,
        "n_changes",
        "fit_time",
        "change_points",
        "error",
        *(f"{BASELINE_PREFIX}{name}" for name in metrics),
    ]
    return pd.DataFrame(rows, columns=columns).astype(
        {"n_changes": "Int64", "error": object}
    )


def _fit(estimator: Any, X: Any) -> dict[str, Any]:
    estimator, start = clone(estimator), time.perf_counter()
    labels = estimator.fit_predict(X)
    seconds = time.perf_counter() - start
    return {
        "change_points": to_change_points(labels).tolist(),
        "n_samples": len(labels),
        "fit_time": seconds,
    }


def _score(fit: Any, error: str | None, y: Any, metrics: Metrics) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(metrics, np.nan)
    if fit is not None:
        row |= fit | {"n_changes": len(fit["change_points"])}
    if fit is not None and y is not None:
        labels = to_labels(fit["change_points"], fit["n_samples"])
        try:
            row |= {name: metric(y, labels) for name, metric in metrics.items()}
        except ValueError as trouble:
            error = f"ValueError: {trouble}"
    return row | {"error": error}


def _no_change_scores(y: Any, metrics: Metrics) -> dict[str, float]:
    scores = {f"{BASELINE_PREFIX}{name}": np.nan for name in metrics}
    for column, metric in zip(scores, metrics.values(), strict=True):
        # A user's metric need not be defined for no change, nor a series have labels.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            scores[column] = float(metric(y, to_labels([], len(y))))
    return scores


def _name_estimators(estimators: Any) -> Mapping[str, Any]:
    if isinstance(estimators, Mapping) and estimators:
        return estimators
    if not isinstance(estimators, list | tuple) or not estimators:
        raise ValueError(
            "estimators must be a list or a dict with at least one estimator."
        )
    names = [type(last_step(estimator)[0]).__name__ for estimator in estimators]
    return {
        name
        if names.count(name) == 1
        else f"{name}-{names[: i + 1].count(name)}": estimator
        for i, (name, estimator) in enumerate(zip(names, estimators, strict=True))
    }


def _name_datasets(datasets: Any) -> dict[Any, tuple[Any, Any]]:
    if not isinstance(datasets, Mapping | list) or not datasets:
        raise ValueError(
            "datasets must be a list or a dict with at least one series, such as "
            "{'name': (X, y)}."
        )
    entries = datasets.items() if isinstance(datasets, Mapping) else enumerate(datasets)
    return {
        name: entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, None)
        for name, entry in entries
    }
