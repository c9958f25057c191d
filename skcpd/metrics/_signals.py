"""The error of a fitted signal."""

from typing import Any

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd.io._result_tables import level_signal
from skcpd.io._series import read_series
from skcpd.metrics._annotations import Segmentation, Truth, check_length, read_pair
from skcpd.metrics._direction import directed


@directed(greater_is_better=False)
def relative_mse(signal_true: Any, signal_pred: Any, signal_oracle: Any) -> float:
    """Return the squared error of a fitted signal over that of the oracle's.

    Parameters
    ----------
    signal_true : array-like of shape (n_samples,) or (n_samples, n_columns)
        The noise-free signal.
    signal_pred : array-like of the same shape
        The fitted signal, from a detector's ``transform``.
    signal_oracle : array-like of the same shape
        The means of the observed series between the true change points.

    Returns
    -------
    float
        1 when the detector does as well as knowing the change points; infinite
        when only the oracle is exact.

    Notes
    -----
    In `compare`, `simulate` and `CollectionSearchCV`, the fitted signal is the means
    between the changes found, as in Haile et al. (2024). Give each series as
    ``(X, y, signal_true)``. Without the true signal the value is an estimate,
    ``1 + sum((fitted - oracle) ** 2) / (n_segments * variance)``, in which the variance
    is that of the series around the oracle. It takes the noise as independent, and
    overstates every method's excess over 1 where the noise is autocorrelated.

    Examples
    --------
    >>> from skcpd.metrics import relative_mse
    >>> relative_mse([0, 0, 4, 4], [2, 2, 2, 2], [1, 1, 3, 3])
    4.0
    """
    given = (signal_true, signal_pred, signal_oracle)
    signals = [read_series(each, by_name_only=True).values for each in given]
    true, fitted, oracle = signals
    if not true.shape == fitted.shape == oracle.shape:
        shapes = [signal.shape for signal in signals]
        raise ValueError(f"The three signals must have one shape; got {shapes}.")
    if np.isnan(signals).any():
        raise ValueError("A signal contains NaN; pass complete signals.")
    error, least = np.abs(fitted - true), np.abs(oracle - true)
    if not least.any():
        return np.inf if error.any() else 1.0
    return float(
        ((error / least.max()) ** 2).sum() / ((least / least.max()) ** 2).sum()
    )


def relative_mse_of_means(
    truth: Truth, found: Segmentation, values: FloatArray, signal: FloatArray | None
) -> float:
    """Give the `relative_mse` of the means between the changes that were found.

    Parameters
    ----------
    truth : Truth
        The true labels.
    found : Segmentation
        The changes that were found.
    values : ndarray of shape (n_samples, n_columns)
        The series, with NaN at gaps.
    signal : ndarray of the same shape, or None
        The series without its noise. If that is unknown, the result is an estimate.

    Returns
    -------
    float
        The mean over the annotators.
    """
    read_pair(truth, found)
    check_length(truth.n_samples, len(values))
    if signal is not None and signal.shape != values.shape:
        raise ValueError(
            f"The true signal has the shape {signal.shape}, and the series "
            f"{values.shape}. Give each series as (X, y, X without its noise)."
        )
    fitted, ratios = level_signal(values, found.points), []
    for true, rows in truth.annotations:
        kept = slice(None) if rows is None else rows
        points = true.on(rows).points
        oracle = level_signal(values[kept], points)
        if signal is not None:
            ratios.append(relative_mse(signal[kept], fitted[kept], oracle))
            continue
        # Each of the oracle's means adds one variance of the noise to its squared error.
        n_segments = len(points) + 1
        dof = np.maximum((~np.isnan(values[kept])).sum(axis=0) - n_segments, 1)
        variances = np.nansum((values[kept] - oracle) ** 2, axis=0) / dof
        excess = ((fitted[kept] - oracle) ** 2).sum()
        with np.errstate(divide="ignore"):
            ratios.append(1 + excess / (n_segments * variances.sum()) if excess else 1)
    return float(np.mean(ratios))
