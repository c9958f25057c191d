"""Replace the outliers and bridge the gaps of a series, for steps that can take neither."""

import numpy as np

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._noise._weighted_noise import effective_weights
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_MAX_ANCHOR_ROWS = 50  # their mean is within a seventh of a deviation of the level
# A difference at an end that is under this many times the one before continues a trend.
_MAX_ACCELERATION = 3.0
_OUTLIER_DEVIATIONS = 5.0  # about the limit of `without_spikes`


def replace_outliers_and_gaps(X: FloatArray, times: FloatArray) -> FloatArray:
    """Put a running median in the place of each spike, and a line across each gap.

    Parameters
    ----------
    X : ndarray of shape (n_rows, n_columns)
        With NaN in gaps.
    times : ndarray of shape (n_rows,)

    Returns
    -------
    ndarray of shape (n_rows, n_columns)
        ``X`` itself if it has neither.
    """
    gaps = np.isnan(X)
    if not gaps.any():
        return _without_outliers(X)
    cleaned = X.copy()
    for x, missing in zip(cleaned.T, gaps.T, strict=True):
        x[~missing] = _without_outliers(x[~missing, None])[:, 0]
        x[missing] = _bridges(x, times, missing)
    return cleaned


def outliers_under_weights(
    x: FloatArray, cleaned: FloatArray, weights: FloatArray
) -> tuple[FloatArray, BoolArray, FloatArray]:
    """Put back the outliers that lie no further out than their low weight allows.

    Parameters
    ----------
    x, cleaned : ndarray of shape (n_rows,)
        One column, before and after its outliers were replaced.
    weights : ndarray of shape (n_rows,)
        The precision of each row, as the user gave it.

    Returns
    -------
    cleaned : ndarray of shape (n_rows,)
    is_outlier : ndarray of bool, of shape (n_rows,)
        The rows that stay replaced.
    weights : ndarray of shape (n_rows,)
        The effective weights, with a mean near 1. An outlier has the least of them.
    """
    weights = effective_weights(standardize(cleaned[:, None]).values.T, weights)
    weights = weights / weights.mean()
    errors = np.sqrt(1 / weights[1:] + 1 / weights[:-1])
    deviation = np.sqrt(np.mean((np.diff(cleaned) / errors) ** 2))
    # The running median that replaced the row has an error too, at about the mean weight.
    limits = _OUTLIER_DEVIATIONS * deviation * np.sqrt(1 / weights + 1)
    is_outlier = np.abs(x - cleaned) > limits
    weights[is_outlier] = weights.min()
    return np.where(is_outlier, cleaned, x), is_outlier, weights


def _without_outliers(X: FloatArray) -> FloatArray:
    """``X`` without its spikes, but for rows at either end that carry on a steep trend."""
    cleaned = without_spikes(X)
    if cleaned is not X:
        _restore_steep_end(X, cleaned)
        _restore_steep_end(X[::-1], cleaned[::-1])
    return cleaned


def _restore_steep_end(X: FloatArray, cleaned: FloatArray) -> None:
    """Put back the last two rows of each column in which they carry on a trend.

    Parameters
    ----------
    X, cleaned : ndarray of shape (n_rows, n_columns)
        Before and after the spikes were replaced; the second is changed in place.
    """
    differences = np.diff(X[-4:], axis=0)
    onward = differences[1:] * np.sign(differences[0])
    limit = _MAX_ACCELERATION * abs(differences[0])
    is_trend = ((onward > 0) & (onward < limit)).all(axis=0)
    cleaned[-2:, is_trend] = X[-2:, is_trend]


def _bridges(x: FloatArray, times: FloatArray, missing: BoolArray) -> FloatArray:
    """Straight lines across the gaps of one column, between the means beside each.

    Each mean has as many rows as the gap. A line between two single values would hold
    their noise for the whole gap, and pass for a shift.

    Parameters
    ----------
    x, times : ndarray of shape (n_rows,)
    missing : ndarray of bool, of shape (n_rows,)

    Returns
    -------
    ndarray of shape (n_missing,)
    """
    count = np.count_nonzero(~missing)
    origin = x[~missing][0]
    sums = np.zeros((2, count + 1))
    np.cumsum([times[~missing], x[~missing] - origin], axis=1, out=sums[:, 1:])
    n_before = np.cumsum(~missing)[missing]
    width = np.minimum(np.bincount(n_before)[n_before], _MAX_ANCHOR_ROWS)

    def mean_time_and_value(starts: IntArray, stops: IntArray) -> FloatArray:
        starts = np.clip(starts, 0, count - 1)
        stops = np.clip(stops, 1, count)
        return (sums[:, stops] - sums[:, starts]) / (stops - starts)

    # A gap at either end has one side, which serves for both.
    left = np.where(n_before > 0, n_before - width, 0)
    right = np.where(n_before < count, n_before, count - width)
    start, before = mean_time_and_value(left, left + width)
    stop, after = mean_time_and_value(right, right + width)
    shares = (times[missing] - start) / np.where(stop > start, stop - start, np.inf)
    return origin + before + shares * (after - before)
