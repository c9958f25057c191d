"""Scorers for GridSearchCV and its kin: ``scorer(estimator, X, y)``."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._seasons._fixed_pattern import pattern_parameters
from skcpd._algorithms._selection._segmentation_bic import (
    segmentation_bic,
    without_drift,
)
from skcpd._utils._composition import last_step
from skcpd._utils._folds import held_out_series, warn_if_cut
from skcpd._utils._sklearn import count_rows, take_rows
from skcpd.io._series import TimeSeries
from skcpd.metrics._agreement import covering_score
from skcpd.metrics._matching import f1_score


def covering_scorer(estimator: Any, X: Any, y: Any = None) -> float:
    """Score a detector by `covering_score`; pass it as ``scoring``.

    Parameters
    ----------
    estimator : detector or Pipeline
        Fitted.
    X : array-like of shape (n_samples,) or (n_samples, n_columns)
        The series.
    y : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row.

    Returns
    -------
    float
        Between 0 and 1; higher is better.
    """
    return score_labels(covering_score, estimator, X, y)


def f1_scorer(estimator: Any, X: Any, y: Any = None) -> float:
    """Score a detector by `f1_score` with a margin of 5 rows; pass it as ``scoring``.

    Parameters
    ----------
    estimator : detector or Pipeline
        Fitted.
    X : array-like of shape (n_samples,) or (n_samples, n_columns)
        The series.
    y : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row.

    Returns
    -------
    float
        Between 0 and 1; higher is better.
    """
    return score_labels(f1_score, estimator, X, y)


def neg_bic_scorer(estimator: Any, X: Any, y: Any = None) -> float:
    """Score a detector without labels, by a BIC that allows for autocorrelation.

    The residuals around the fitted signal get an autoregressive model, so a slow
    swing of the noise gains nothing by being called a change. The noise may have
    heavy tails, and its variance, autocorrelation, shape and correlation between
    columns may each differ by segment where the BIC favours that. Each parameter
    costs ``log(n)``, and each position ``2 * log(n)``. A shift that is up to 15 rows
    off is judged at its best row.

    Use it to choose ``alpha`` or the number of changes where shifts are clear. Do not
    use it on short, noisy series with weak shifts, where it prefers no change and does
    worse than the defaults, nor to tune `AutoSegmenter`. Do not give it a grid of
    penalties for a trending series: all report too many changes, and it must pick one.
    The manual's page on tuning has the measurements.

    Parameters
    ----------
    estimator : detector or Pipeline
        Fitted. The score is of the series as it reaches the last step, so compare
        only Pipelines that prepare it alike.
    X : array-like of shape (n_samples,) or (n_samples, n_columns)
        The series; it may have gaps if the estimator takes them.
    y : ignored
        Accepted so that this scorer can run beside labelled ones.

    Returns
    -------
    float
        Minus the BIC, per row and free of units; higher is better.
    """
    return _mean_over_series(_neg_bic, estimator, X, None)


def _neg_bic(estimator: Any, X: Any, y: Any) -> float:
    detector, prepared = last_step(estimator, X)
    if not hasattr(detector, "_detect"):
        raise TypeError(
            "neg_bic_scorer needs a detector, alone or ending a Pipeline; got "
            f"{type(detector).__name__}."
        )
    warn_if_cut(detector, prepared)
    series = detector._read_fitted(prepared)
    return neg_bic_of(detector, series, detector._find(series))


def neg_bic_of(detector: Any, series: TimeSeries, findings: Findings) -> float:
    """`neg_bic_scorer` of what ``detector`` has already found in ``series``."""
    values, points = series.values, findings.change_points
    signal = detector._signal(values, findings)
    if getattr(detector, "_signal_drifts", False):
        signal = without_drift(values, signal, points)
    per_segment = detector._parameters_per_segment(findings)
    n_seasonal = 0
    if seasons := findings.attributes.get("_seasons"):
        # Left in the noise, a season would hide the changes that it was fitted to show.
        season = detector._components(values, findings)["season"]
        n_seasonal = sum(pattern_parameters(pattern) for _, _, pattern, _ in seasons)
    else:
        season = np.zeros(values.shape)
    bic = segmentation_bic(values, signal, season, points, per_segment)
    return -float(bic + n_seasonal * np.log(len(values))) / len(values)


def score_labels(
    metric: Callable[[Any, Any], float], estimator: Any, X: Any, y: Any
) -> float:
    """``metric`` of the true labels ``y`` and the estimator's labels for ``X``."""
    return _mean_over_series(partial(_agreement, metric), estimator, X, y)


def _agreement(
    metric: Callable[[Any, Any], float], estimator: Any, X: Any, y: Any
) -> float:
    detector, prepared = last_step(estimator, X)
    score = metric(y, detector.predict(prepared))
    warn_if_cut(detector, prepared)
    return score


def _mean_over_series(
    score: Callable[[Any, Any, Any], float], estimator: Any, X: Any, y: Any
) -> float:
    """``score`` of ``X``, or its mean over the series that a group splitter holds out."""
    if (held_out := held_out_series(count_rows(X))) is None:
        return score(estimator, X, y)
    # Each is fitted anew, or a step before the detector would keep the others' model.
    settings, scores = getattr(estimator, "best_estimator_", estimator), []
    for rows in held_out:
        series, labels = take_rows(X, rows), take_rows(y, rows)
        scores.append(score(clone(settings).fit(series), series, labels))
    return float(np.mean(scores))
